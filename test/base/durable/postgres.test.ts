import { beforeAll, describe, expect, it, vi } from 'vitest';
import { openData } from '../../../src/base/durable/open-data.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { DATABASE_KEY, lacksPostgres, startPostgres } from '../../support/postgres.ts';
import { atEnd } from '../../support/scratch.ts';
import { expectToSurviveKill, keepsTheContract, newRealm, put, stillClock } from './contract.ts';

describe.skipIf(lacksPostgres())('durable records in PostgreSQL', () => {
  const clock = stillClock();
  let server, database, tls, one, other;

  async function open(url, { environment = DATABASE_KEY, purpose = 'write' } = {}) {
    const data = await openData({ database: url }, { purpose, environment, clock });
    atEnd(() => data.close());
    await data.check();
    return data.durable;
  }

  beforeAll(async () => {
    tls = newKeyPair({ type: 'P-256', altName: 'IP:127.0.0.1' });
    // With these the server would lose the latest commits in a crash, if the broker let it.
    const settings = {
      synchronous_commit: 'off',
      wal_writer_delay: '10s',
      wal_writer_flush_after: '1GB',
    };
    server = await startPostgres({ settings, tls });
    database = await server.newDatabase();
    [one, other] = [await open(database.url), await open(database.url)];
  });

  keepsTheContract(() => ({ one, other, clock }));

  it('makes its tables once when several nodes start at the same time', async () => {
    const { url, ask } = await server.newDatabase();
    await Promise.all([1, 2, 3, 4, 5].map(() => open(url)));
    expect(await ask('select version from crossrealm_schema')).toEqual([{ version: 1 }]);
  });

  it('makes no tables for a reader', async () => {
    const { url, ask } = await server.newDatabase();
    await expect(open(url, { purpose: 'read' })).rejects.toThrow('`serve` makes them');
    expect(await ask("select from pg_tables where tablename like 'crossrealm%'")).toEqual([]);
  });

  it('refuses a schema from a later release', async () => {
    const { url, ask } = await server.newDatabase();
    await open(url);
    await ask('update crossrealm_schema set version = 2');
    await expect(open(url)).rejects.toThrow('has schema version 2, from a later release');
  });

  it.each([
    ['missing', '', 'a database needs CROSSREALM_DATABASE_KEY'],
    ['short', 'x'.repeat(31), 'at least 32 random characters'],
    ['another', 'x'.repeat(32), 'CROSSREALM_DATABASE_KEY is not the key that postgres://127.0.0.1'],
  ])('refuses a key that is %s', async (_, key, reason) => {
    const environment = { CROSSREALM_DATABASE_KEY: key };
    await expect(open(database.url, { environment })).rejects.toThrow(reason);
  });

  it('holds no value in the clear', async () => {
    const realm = newRealm();
    await one.write(realm, [put('a', 'top secret')]);
    const [row] = await database.ask('select * from crossrealm_records where realm = $1', [
      realm.id,
    ]);
    expect(Object.values(row).join()).not.toContain('top secret');
  });

  it.each([
    { change: "realm = 'elsewhere'", foundIn: { id: 'elsewhere' } },
    { change: "kind = 'others'", kind: 'others' },
    { change: "id = 'b'", id: 'b' },
    { change: "revision = 'r'" },
    { change: 'expires_at = null' },
    { change: 'sealed = substring(sealed for 20)' },
    { change: 'sealed = set_byte(sealed, 13, get_byte(sealed, 13) # 1)' },
  ])('refuses a record after $change', async ({ change, foundIn, kind = 'things', id = 'a' }) => {
    const realm = newRealm();
    await one.write(realm, [put('a', 'value', { expiresAt: clock.instant + 1 })]);
    await database.ask(`update crossrealm_records set ${change} where realm = $1`, [realm.id]);
    await expect(one.get(foundIn ?? realm, kind, id)).rejects.toThrow('does not decrypt');
  });

  it('erases what has expired, and nothing else', async () => {
    const [realm, expiresAt] = [newRealm(), clock.instant];
    await one.write(realm, [
      put('a', '', { expiresAt }),
      put('b', '', { expiresAt: expiresAt + 1 }),
      put('c', ''),
    ]);
    await one.sweep();
    const rows = await database.ask(
      'select id from crossrealm_records where realm = $1 order by id',
      [realm.id],
    );
    expect(rows.map(({ id }) => String(id))).toEqual(['b', 'c']);
  });

  it("checks the server's certificate, and the name in it", async () => {
    const trusting = `${database.url}?sslrootcert=${tls.certificateFile}`;
    const refusal = (text) => ({ detail: expect.stringContaining(text) });
    await open(trusting);
    await expect(open(`${database.url}?sslmode=require`)).rejects.toMatchObject(
      refusal('self-signed'),
    );
    await expect(open(trusting.replace('127.0.0.1', 'localhost'))).rejects.toMatchObject(
      refusal('altnames'),
    );
  });

  it('keeps every write that was answered, and no half of one, through kill -9 and a crash of the server', () =>
    expectToSurviveKill({ database: database.url }, DATABASE_KEY, async () => {
      await server.crash();
      await expect(one.get(newRealm(), 'things', 'a')).rejects.toMatchObject({
        code: 'database_unavailable',
        status: 503,
      });
      await server.start();
      await vi.waitFor(() => one.get(newRealm(), 'things', 'a'), { timeout: 30_000 });
      return one;
    }));
});
