import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openData } from '../../src/base/durable/open-data.ts';
import { realmsFolder } from '../support/broker.ts';
import { clock } from '../support/clock.ts';
import { runCommand } from '../support/commands.ts';
import { DATABASE_KEY, lacksPostgres, startPostgres } from '../support/postgres.ts';
import { atEnd, writeFiles } from '../support/scratch.ts';

describe.each(['folder', 'database'])('data remove, in a %s,', (kind) => {
  it.skipIf(kind === 'database' && lacksPostgres())(
    "takes only a removed realm's records, and only with --yes",
    async () => {
      const cwd = realmsFolder({ kept: {} });
      const database = kind === 'database' && (await (await startPostgres()).newDatabase()).url;
      const place = database ? { database } : { data: join(cwd, 'data') };
      const data = await openData(place, { purpose: 'write', environment: DATABASE_KEY, clock });
      atEnd(() => data.close());
      const realms = [{ id: 'gone' }, { id: 'kept' }];
      for (const realm of realms) {
        await data.durable.write(realm, [{ kind: 'things', id: 'a', value: '1' }]);
        await data.files.create(realm, 'keys.json', '{}');
      }
      const left = () => Promise.all(realms.map((realm) => data.durable.get(realm, 'things', 'a')));
      const env = { ...DATABASE_KEY, ...(database && { CROSSREALM_DATABASE: database }) };
      const remove = (...args) => runCommand(['data', 'remove', ...args], { cwd, env });

      for (const [args, reason] of [
        ['gone', 'add --yes'],
        ['kept --yes', 'still has the realm'],
        ['kept --yes --realms mistyped', 'mistyped'],
      ])
        expect(await remove(...args.split(' '))).toMatchObject({
          status: 1,
          stderr: expect.stringContaining(reason),
        });
      expect(await left()).toMatchObject([{ value: '1' }, { value: '1' }]);

      expect((await remove('gone', '--yes')).stdout).toMatch(/^Removed/);
      expect(await left()).toMatchObject([undefined, { value: '1' }]);
      expect(await data.archive.holds(realms[0])).toBe(false);
      expect((await remove('gone', '--yes')).stdout).toContain('holds nothing');
    },
  );
});

it("data remove takes no folder that is not a realm's records", async () => {
  const cwd = realmsFolder({});
  writeFiles(cwd, { 'realms/.keep': '', 'data/notes/a.json': '{}', 'other/keys.json': '{}' });
  for (const name of ['notes', '../other'])
    expect((await runCommand(['data', 'remove', name, '--yes'], { cwd })).stdout).toContain(
      'holds nothing',
    );
});
