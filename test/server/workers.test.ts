import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { stringify } from 'yaml';
import { clientOf, TOKEN } from '../admin/api/client.ts';
import { adminFile } from '../admin/console/console.ts';
import { ALICE, BOB, crossrealm, realmsFolder, startBroker } from '../support/broker.ts';
import { runCommand } from '../support/commands.ts';
import { writeFiles } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';
import { ask, askToken, MACHINE_CLIENT, requestUnderWay, valueIn } from '../support/probes.ts';

const TOKENS = 'crossrealm_tokens_total{realm="acme",protocol="sts"}';

it.each([
  ['2', '--workers needs --redis'],
  ['0', 'a number from 1 to 256'],
])('refuses --workers %s by itself', async (count, reason) => {
  const { status, stderr } = await runCommand(['serve', '--workers', count]);
  expect(status).toBe(2);
  expect(stderr).toContain(reason);
});

describe.skipIf(lacks('redis-server'))('two workers', () => {
  let broker, admin;
  const events = (name) => broker.log.filter(({ event }) => event === name);
  const nth = (count, name) => vi.waitUntil(() => events(name)[count - 1], 20_000);
  const tokensCounted = async () => valueIn(await ask(`${broker.url}/metrics`), TOKENS);

  beforeAll(async () => {
    broker = await startBroker({
      ownProcess: true,
      realms: {
        acme: { users: [ALICE, BOB], applications: [MACHINE_CLIENT] },
        edited: { users: [ALICE] },
        emptied: { users: [ALICE] },
        removed: { users: [ALICE] },
      },
      files: { 'admin.yaml': adminFile({ name: 'script', token: '${SCRIPT}', role: 'editor' }) },
      env: { SCRIPT: TOKEN },
      store: 'redis',
      args: ['--workers', '2'],
    });
    admin = clientOf(broker);
  });

  it('say once that they listen, when both do', () => {
    const names = broker.log.map(({ event }) => event);
    expect(names.filter((name) => /^(worker|listening)/.test(name))).toEqual([
      'worker_started',
      'worker_started',
      'listening',
    ]);
  });

  it.each([
    ['a fault in a realm', { nam: 'a' }, /realm\.yaml:2: nam/g],
    ['a busy port', {}, /the port is in use/g],
  ])('print %s once, and end', (_name, acme, fault) => {
    const flags = ['--workers', '2', '--redis', broker.redis.url, '--port', String(broker.port)];
    const { status, stderr } = crossrealm(['serve', ...flags], { cwd: realmsFolder({ acme }) });
    expect(status).toBe(1);
    expect(stderr.match(fault)).toHaveLength(1);
  });

  it('add up their metrics, whichever is asked', async () => {
    for (let count = 0; count < 6; count++)
      expect((await askToken(broker.realm('acme'), 'alice')).status).toBe(200);
    expect([await tokensCounted(), await tokensCounted()]).toEqual([6, 6]);
  });

  it('close a connection that was being handed to one as it died', async () => {
    const { pid } = await nth(1, 'worker_started');
    process.kill(pid, 'SIGSTOP');
    // Connections go to the workers in turn, so once two are answered the third is stuck.
    const outcomes = [];
    for (let count = 0; count < 3; count++)
      void ask(`${broker.url}/healthz`).then(
        ({ status }) => outcomes.push(status),
        ({ code }) => outcomes.push(code),
      );
    await vi.waitUntil(() => outcomes.length === 2, 20_000);
    process.kill(pid, 'SIGKILL');
    await vi.waitUntil(() => outcomes.length === 3, 20_000);
    expect(outcomes).toEqual([200, 200, 'ECONNRESET']);
  });

  it('replace a dead one, and keep its counts', async () => {
    const { pid } = await nth(1, 'worker_started');
    expect(await nth(1, 'worker_ended')).toMatchObject({ pid, pause: 500 });
    expect(await tokensCounted()).toBe(6);
    await nth(3, 'worker_started');
    expect(await tokensCounted()).toBe(6);
    expect(events('listening')).toHaveLength(1);
  });

  describe('that all die while files are broken', () => {
    const statusOf = async (realm, user) => (await askToken(broker.realm(realm), user)).status;
    const realmFile = (users) => stringify({ version: 1, users });
    let keysBefore;

    beforeAll(async () => {
      keysBefore = (await ask(`${broker.realm('acme')}/oidc/jwks`)).body;
      const edited = await admin.change('/realms/acme/users/alice', { enabled: false });
      expect(edited.status).toBe(200);
      await nth(2, 'realm_loaded');

      const pids = events('worker_started').map(({ pid }) => pid);
      for (const pid of pids.slice(1)) process.kill(pid, 'SIGKILL');
      for (const path of ['data/acme', 'realms/removed', 'realms/emptied/realm.yaml'])
        rmSync(join(broker.folder, path), { recursive: true });
      writeFiles(broker.folder, {
        'realms/acme/realm.yaml': 'version: 1\nnam: a',
        'realms/admin.yaml': 'version: 1\nadmin: a',
        'realms/edited/realm.yaml': realmFile([BOB]),
        'realms/added/realm.yaml': realmFile([BOB]),
        'realms/never-good/realm.yaml': 'nam: a',
      });
      await nth(5, 'worker_started');
    });

    it('are replaced more slowly if they died young', () => {
      const { pid } = events('worker_started')[2];
      expect(events('worker_ended').find((one) => one.pid === pid).pause).toBe(1000);
    });

    it('serve the last good version of a realm, and not the first', async () => {
      expect([await statusOf('acme', 'bob'), await statusOf('acme', 'alice')]).toEqual([200, 401]);
      expect(await statusOf('emptied', 'alice')).toBe(200);
    });

    it('take in the edits that are good', async () => {
      expect(await statusOf('edited', 'alice')).toBe(401);
      expect([await statusOf('edited', 'bob'), await statusOf('added', 'bob')]).toEqual([200, 200]);
      expect(await statusOf('removed', 'alice')).toBe(404);
    });

    it('keep the last good keys, and write no others', async () => {
      expect((await ask(`${broker.realm('acme')}/oidc/jwks`)).body).toBe(keysBefore);
      expect(existsSync(join(broker.folder, 'data/acme/keys.json'))).toBe(false);
    });

    it('keep the last good admins, and tell them what is broken', async () => {
      const { body } = await admin.get('/realms/acme');
      expect(body.faults).toEqual([expect.stringContaining('nam')]);
      const scrape = await ask(`${broker.url}/metrics`);
      for (const realm of ['acme', 'emptied', 'never-good'])
        expect(valueIn(scrape, `crossrealm_realm_broken{realm="${realm}"}`)).toBe(1);
    });
  });

  it('all drain on SIGTERM', async () => {
    const underWay = await requestUnderWay(broker);
    const status = broker.stop('SIGTERM');
    await nth(2, 'stopping');
    expect(await underWay.finish()).toContain('"access_token"');
    expect(await status).toBe(0);
  });
});
