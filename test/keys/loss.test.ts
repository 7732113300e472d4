import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ROUND } from '../../src/keys/key-agreement.ts';
import { expectProblem, startAdmin, TOKEN } from '../admin/api/client.ts';
import { withToken } from '../admin/console/console.ts';
import { realmsFolder, startBroker } from '../support/broker.ts';
import { passTime } from '../support/clock.ts';
import { runCommand } from '../support/commands.ts';
import { provideKeyFiles } from '../support/key-stock.ts';
import { ask, valueIn } from '../support/probes.ts';
import { eventually, keyFilePath, keys, storedKeys } from '../support/realm-keys.ts';
import { scratchFolder, writeFiles } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';

const HOUR = 3_600_000;

const afterRounds = (check) =>
  eventually(async () => {
    await passTime(ROUND);
    await check();
  });

describe('a data folder that is removed under a running broker', () => {
  let broker, api, browser, listed, backup;

  const alarms = async () =>
    (await api.get('/realms/acme')).body.alarms?.map(({ name }) => name) ?? [];
  const untilAlarms = (...names) => afterRounds(async () => expect(await alarms()).toEqual(names));

  async function expectShown(name) {
    await broker.logged({ event: name, realm: 'acme', level: 'warn' });
    const scrape = await ask(`${broker.url}/metrics`);
    expect(valueIn(scrape, `crossrealm_alarm{realm="acme",name="${name}"}`)).toBe(1);
    for (const path of ['/admin', '/admin/realms/acme'])
      expect((await browser.open(broker.url + path)).$('.problem').text()).toContain(name);
  }

  beforeAll(async () => {
    ({ broker, api } = await startAdmin({ realms: { acme: {} } }));
    ({ browser } = await withToken(broker, TOKEN));
    await ask(`${broker.url}/readyz`);
    listed = (await api.get('/realms/acme/keys')).body;
    backup = readFileSync(keyFilePath(broker.folder, 'acme'));
    // It answers once the first version is written.
    await api.get('/realms/acme/history');
    rmSync(join(broker.folder, 'data/acme'), { recursive: true });
  });

  it('is written by no read: of the API, the console or the command line', async () => {
    expect((await api.get('/realms/acme/keys')).body).toEqual(listed);
    expect((await api.get('/realms/acme/settings')).status).toBe(200);
    expect((await browser.open(`${broker.url}/admin/realms/acme`)).status).toBe(200);
    await keys(broker.folder, 'list', 'acme');
    expect((await runCommand(['check'], { cwd: broker.folder })).status).toBe(0);
    expect(existsSync(join(broker.folder, 'data/acme'))).toBe(false);
  });

  it('gets no new secret from a rotation by the API', async () => {
    expectProblem(await api.post('/realms/acme/keys/rotate', {}), 409, 'keys_unreadable');
    expect(existsSync(join(broker.folder, 'data/acme'))).toBe(false);
  });

  it('is an alarm in the log, the metrics and the console', async () => {
    await untilAlarms('keys_unreadable');
    await expectShown('keys_unreadable');
  });

  it('is another when new keys are made in its place, until the backup is restored', async () => {
    await keys(broker.folder, 'rotate', 'acme', '--use', 'signing', '--type', 'p-256');
    const replacement = readFileSync(keyFilePath(broker.folder, 'acme'));
    await untilAlarms('keys_replaced');
    await expectShown('keys_replaced');

    writeFiles(broker.folder, { 'data/acme/keys.json': backup });
    await untilAlarms();
    await broker.logged({ event: 'alarm_cleared', alarm: 'keys_replaced' });
    writeFiles(broker.folder, { 'data/acme/keys.json': replacement });
    await untilAlarms('keys_replaced');
  });

  it('or until seven days have passed, after which a rotation is no alarm', async () => {
    await passTime(7 * 24 * HOUR + HOUR);
    await untilAlarms();
    const before = broker.log.length;
    await api.post('/realms/acme/keys/rotate', { use: 'signing', when: 'compromised' });
    await afterRounds(() =>
      expect(broker.log.slice(before).map(({ event }) => event)).toContain('keys_changed'),
    );
    expect(await alarms()).toEqual([]);
  });
});

it.skipIf(lacks('redis-server'))(
  'raises an alarm when a restart makes keys for a realm that Redis has seen',
  async () => {
    const first = await startBroker({ realms: { acme: {} }, store: 'redis' });
    await ask(`${first.url}/readyz`);
    await first.stop();
    rmSync(join(first.folder, 'data'), { recursive: true });
    const second = await startBroker({ folder: first.folder, redis: first.redis });
    expect(await second.logged({ event: 'keys_replaced' })).toMatchObject({ realm: 'acme' });
    expect(first.log.filter(({ level }) => level === 'warn')).toEqual([]);
  },
);

describe('a backup', () => {
  let broker;
  const untilReady = () =>
    eventually(async () => expect((await ask(`${broker.url}/readyz`)).status).toBe(200));
  const published = async (node) => (await ask(`${node.realm('acme')}/oidc/jwks`)).body;

  /** Runs one of the manual's commands, with `root` in the place of `/`. */
  function runRecipe(start, root, cwd) {
    const manual = readFileSync(join(import.meta.dirname, '../../docs/production.md'), 'utf8');
    const command = manual.split('\n').find((line) => line.includes(start));
    execFileSync('sh', ['-c', command.replace('-C / ', '-C "$ROOT" ')], {
      cwd,
      env: { ...process.env, ROOT: root },
    });
  }

  it('that is made by the manual, once the node is ready, restores the same keys', async () => {
    broker = await startBroker({ folder: realmsFolder({ acme: {} }) });
    const [root, newRoot, restored] = [scratchFolder(), scratchFolder(), scratchFolder()];
    const places = { realms: 'etc/crossrealm', data: 'var/lib/crossrealm' };
    for (const [name, place] of Object.entries(places)) {
      mkdirSync(join(root, place, '..'), { recursive: true });
      symlinkSync(join(broker.folder, name), join(root, place));
    }
    await untilReady();
    runRecipe('tar -c', root, restored);
    runRecipe('tar -x', newRoot, restored);
    for (const [name, place] of Object.entries(places))
      cpSync(join(newRoot, place), join(restored, name), { recursive: true });

    expect(await published(await startBroker({ folder: restored }))).toBe(await published(broker));
  });

  it('has the keys of a realm that was added, before anybody uses it', async () => {
    writeFiles(broker.folder, { 'realms/added/realm.yaml': 'version: 1' });
    await afterRounds(() => expect(storedKeys(broker.folder, 'added').signing).toHaveLength(1));
  });

  it('has the keys of a realm that was removed with its data, and added again', async () => {
    for (const part of ['realms', 'data'])
      rmSync(join(broker.folder, part, 'added'), { recursive: true });
    await afterRounds(() =>
      expect(broker.log.map(({ event }) => event)).toContain('realm_removed'),
    );
    writeFiles(broker.folder, { 'realms/added/realm.yaml': 'version: 1' });
    await afterRounds(() => expect(storedKeys(broker.folder, 'added').signing).toHaveLength(1));
  });
});

it('serves other realms, and is not ready, while one realm cannot get its keys', async () => {
  const folder = realmsFolder({ acme: {}, unmounted: {} });
  await provideKeyFiles(folder, ['acme', 'unmounted']);
  const link = keyFilePath(folder, 'unmounted');
  renameSync(link, join(folder, 'elsewhere'));
  symlinkSync(join(folder, 'mount'), link);
  const broker = await startBroker({ folder });
  await broker.logged({ event: 'key_upkeep_failed', realm: 'unmounted' });
  expect((await ask(`${broker.realm('acme')}/oidc/jwks`)).status).toBe(200);
  let answer;
  void ask(`${broker.url}/readyz`).then((given) => (answer = given));
  await afterRounds(() => expect(answer).toBeDefined());
  expect(answer).toMatchObject({
    status: 503,
    body: expect.stringContaining('keys cannot be made'),
  });

  renameSync(join(folder, 'elsewhere'), join(folder, 'mount'));
  await passTime(5000);
  await afterRounds(async () => expect((await ask(`${broker.url}/readyz`)).status).toBe(200));
});
