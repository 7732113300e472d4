import 'reflect-metadata';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import { beforeAll, describe, expect, it } from 'vitest';
import { CrossrealmModule } from '../../../dist/index.js';
import { openData } from '../../../src/base/durable/open-data.ts';
import { ROUND } from '../../../src/keys/key-agreement.ts';
import { expectProblem, startAdmin, wiki } from '../../admin/api/client.ts';
import { ALICE, realmsFolder } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { clock, passTime } from '../../support/clock.ts';
import { runCommand } from '../../support/commands.ts';
import { provideKeyFiles } from '../../support/key-stock.ts';
import { oneOfEachApplication, outcomeOf, settingsOf, visit } from '../../support/outcomes.ts';
import { freePort } from '../../support/ports.ts';
import { DATABASE_KEY, lacksPostgres, startPostgres } from '../../support/postgres.ts';
import { ask, valueIn } from '../../support/probes.ts';
import {
  certificatesAt,
  eventually,
  storedCertificates,
  WSFED_METADATA,
} from '../../support/realm-keys.ts';
import { atEnd, scratchFolder, writeFiles } from '../../support/scratch.ts';
import { addressOf, untilReady } from './nodes.ts';

const applications = oneOfEachApplication();
const realms = { acme: { users: [ALICE], applications: settingsOf(applications) } };
const ACME = { id: 'acme' };
const NEW_KEY = '--use signing --type p-256'.split(' ');

/** Stands between the nodes and the database. While `isSilent`, it swallows what they send. */
async function startRelay(port) {
  const relay = { isSilent: false, swallowed: 0 };
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    near.on('data', (chunk) => (relay.isSilent ? relay.swallowed++ : far.write(chunk)));
    far.pipe(near);
    for (const socket of [near, far])
      socket.on('error', () => {}).on('close', () => [near, far].map((one) => one.destroy()));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  atEnd(() => void server.close());
  return Object.assign(relay, { port: server.address().port });
}

const afterRounds = (check) =>
  eventually(async () => {
    await passTime(ROUND);
    await check();
  });

describe.skipIf(lacksPostgres())('a broker on PostgreSQL', () => {
  let server, database, relay, former, one, other;

  const run = (args, env = {}, cwd = former) =>
    runCommand(args, { cwd, env: { ...DATABASE_KEY, ...env } });
  const startNode = (url, { env = DATABASE_KEY, folder = realmsFolder(realms) } = {}) =>
    startAdmin({ folder, args: ['--database', url], env });
  const published = ({ broker }) => certificatesAt(`${broker.realm('acme')}/${WSFED_METADATA}`);
  const failure = (text) => ({ status: 1, stderr: expect.stringContaining(text) });
  const durableIn = async (data) =>
    (await openData({ data: join(former, data) }, { purpose: 'write', clock })).durable;

  beforeAll(async () => {
    server = await startPostgres();
    [database, relay] = [await server.newDatabase(), await startRelay(server.port)];
    former = realmsFolder(realms);
    await provideKeyFiles(former, ['acme']);
    writeFiles(former, { 'data/acme/documents/a-b_C.json': '{"version":1,"body":""}' });
    const changes = Array.from({ length: 600 }, (_, n) => ({
      kind: 'things',
      id: `é${n}`,
      value: `${n}`,
    }));
    const link = { kind: 'links', id: 'a', value: '', expiresAt: 4e12 };
    await (await durableIn('data')).write(ACME, [...changes, link]);
  });

  it('does not start with new keys while the old ones are left in the data folder', async () => {
    await expect(startNode(database.url, { folder: former })).rejects.toThrow(
      'crossrealm data copy',
    );
    expect(await run(['keys', 'rotate', 'acme', '--database', database.url])).toMatchObject(
      failure('data copy'),
    );
    expect(await database.ask('select from crossrealm_records')).toEqual([]);
  });

  it('is copied from a folder, and backed up into one that holds the same', async () => {
    expect((await run(['data', 'copy', 'data', database.url])).stdout).toBe(
      `Copied data to postgres://127.0.0.1:${server.port}/db0\n  acme (records: 603)\n`,
    );
    const backup = await run(['data', 'copy', 'database', 'backup'], {
      CROSSREALM_DATABASE: database.url,
    });
    expect(backup.stdout).toContain('is not encrypted');
    const contentOf = async (data) => [
      ...['keys.json', 'documents/a-b_C.json'].map((name) =>
        readFileSync(join(former, data, 'acme', name)),
      ),
      await (await durableIn(data)).list(ACME, 'things', { limit: 1000 }),
      await (await durableIn(data)).get(ACME, 'links', 'a'),
    ];
    expect(await contentOf('backup')).toEqual(await contentOf('data'));
    expect(readdirSync(join(former, 'backup'))).toEqual(['.gitignore', 'acme']);
  });

  it('is never copied into what is not empty, or from what holds nothing', async () => {
    writeFiles(former, { 'others/globex/documents/a.json': '{}' });
    expect(await run(['data', 'copy', 'others', database.url])).toMatchObject(
      failure('is not empty'),
    );
    expect(await run(['data', 'copy', database.url, 'others'])).toMatchObject(
      failure('is not empty'),
    );
    expect(await run(['data', 'copy', 'mistyped', 'new'])).toMatchObject(
      failure('nothing to copy'),
    );
    expect(existsSync(join(former, 'new'))).toBe(false);
  });

  it('leaves nothing that could be served of a copy that fails half way', async () => {
    const target = await server.newDatabase();
    writeFiles(former, { 'backup/zeta/records.jsonl': 'damaged\n' });
    expect(await run(['data', 'copy', 'backup', target.url])).toMatchObject(failure('is not JSON'));
    expect(await target.ask('select from crossrealm_records')).toEqual([]);

    const folder = realmsFolder(realms);
    expect((await run(['data', 'copy', 'backup', join(folder, 'data')])).status).toBe(1);
    await expect(startAdmin({ folder })).rejects.toThrow('has not finished');
    expect(await run(['data', 'copy', join(folder, 'data'), 'new'])).toMatchObject(
      failure('has not finished'),
    );
  });

  it('serves the copied keys on nodes that have no data folder', async () => {
    const url = database.url.replace(`:${server.port}/`, `:${relay.port}/`);
    [one, other] = await Promise.all([startNode(url), startNode(url)]);
    for (const node of [one, other]) {
      expect(await published(node)).toEqual(storedCertificates(former, 'acme'));
      expect(existsSync(join(node.broker.folder, 'data'))).toBe(false);
    }
  });

  it("gives a new realm's nodes the same keys, though they start at once", async () => {
    const { url } = await server.newDatabase();
    const nodes = await Promise.all([startNode(url), startNode(url)]);
    await Promise.all(nodes.map(({ broker }) => untilReady(broker)));
    expect(await published(nodes[0])).toEqual(await published(nodes[1]));
    for (const { broker } of nodes) await broker.stop();
  });

  it('does not start under another key, and changes nothing', async () => {
    const rows = () => database.ask('select revision from crossrealm_records order by kind, id');
    const [before, env] = [await rows(), { CROSSREALM_DATABASE_KEY: 'x'.repeat(32) }];
    await expect(startNode(database.url, { env })).rejects.toThrow('is not the key');
    expect(await rows()).toEqual(before);
  });

  it('takes the URL and the key from files, and shows every node a rotation by a command', async () => {
    const secrets = scratchFolder({
      url: `${database.url}\n`,
      key: `${DATABASE_KEY.CROSSREALM_DATABASE_KEY}\n`,
    });
    const env = {
      CROSSREALM_DATABASE_FILE: join(secrets, 'url'),
      CROSSREALM_DATABASE_KEY_FILE: join(secrets, 'key'),
      CROSSREALM_DATABASE_KEY: '',
    };
    const inNode = (...args) => run(args, env, one.broker.folder);
    expect((await inNode('keys', 'rotate', 'acme', ...NEW_KEY)).stdout).toContain('signing, next');
    expect((await inNode('keys', 'list', 'acme')).stdout).toContain(
      'acme/keys.json in postgres://127.0.0.1',
    );
    expect(await inNode('check')).toMatchObject({ status: 0, stderr: '' });
    for (const node of [one, other])
      await afterRounds(async () => expect(await published(node)).toHaveLength(2));
  });

  it('serves the same keys when it is embedded', async () => {
    const port = await freePort();
    const own = process.env;
    process.env = { ...own, ...DATABASE_KEY };
    atEnd(() => (process.env = own));
    const options = {
      realms: join(former, 'realms'),
      database: database.url,
      url: addressOf({ port }),
    };
    const host = await NestFactory.create(CrossrealmModule.forRoot(options), {
      logger: false,
      abortOnError: false,
    });
    await host.listen(port, '127.0.0.1');
    const served = await certificatesAt(`${options.url}/realms/acme/${WSFED_METADATA}`);
    await host.close();
    expect(served).toEqual(await published(one));
  });

  it('signs users in and stays ready while the database is silent, and answers 503 for what needs it', async () => {
    const { broker, api } = one;
    const isUp = async () => valueIn(await ask(`${broker.url}/metrics`), 'crossrealm_database_up');
    const rotate = () => api.post('/realms/acme/keys/rotate', { use: 'signing', when: 'now' });
    relay.isSilent = true;
    await afterRounds(() => expect(relay.swallowed).toBeGreaterThan(0));
    const refused = rotate();
    for (const application of Object.values(applications)) {
      const browser = new Browser();
      const form = await visit(application, broker.realm('acme'), {}, browser);
      expect(outcomeOf(await browser.signIn(form))).toBe('token');
    }
    expectProblem(await refused, 503, 'database_unavailable');
    expect([(await ask(`${broker.url}/readyz`)).status, await isUp()]).toEqual([200, 0]);
    expect((await api.post('/realms/acme/applications', wiki('added'))).status).toBe(201);
    await broker.logged({ event: 'database_error', level: 'warn' });

    relay.isSilent = false;
    await afterRounds(async () => expect(await isUp()).toBe(1));
    await broker.logged({ event: 'database_recovered' });
    expect((await rotate()).status).toBe(200);
    expect(broker.output.join('\n')).not.toMatch(/keys_unreadable|word-of-the-database/);
  });

  it.each([
    [
      'a wrong password',
      (url) => url.replace('broker:', 'broker:x'),
      'password authentication failed',
    ],
    ['a database that is down', async (url) => (await server.crash(), url), 'ECONNREFUSED'],
  ])('does not start with %s, and quotes no password', async (_, spoil, reason) => {
    const result = await run(['serve', '--database', await spoil(database.url)]);
    expect(result).toMatchObject(failure(reason));
    expect(result.stderr + result.stdout).not.toContain('word-of-the-database');
  });
});
