import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { RedisStore } from '../../../src/base/store/redis-store.ts';
import { ROUND } from '../../../src/keys/key-agreement.ts';
import { oidcApplication } from '../../support/applications.ts';
import { ALICE, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { visit } from '../../support/outcomes.ts';
import { freePort } from '../../support/ports.ts';
import { startRedis } from '../../support/redis.ts';
import { atEnd, scratchFolder } from '../../support/scratch.ts';
import { startTlsFront } from '../../support/tls-front.ts';
import { lacks } from '../../support/tools.ts';

const SOON = { timeout: 20_000 };
const portal = oidcApplication();
const realms = { acme: { users: [ALICE], applications: [portal.settings] } };

async function connect(url) {
  const errors = [];
  const warn = (_event, { detail }) => errors.push(detail);
  const store = await RedisStore.connect(url, { record() {}, warn });
  atEnd(() => store.close());
  return { store, errors };
}

const outcomeOf = (call) =>
  call.then(
    () => 'done',
    ({ detail }) => detail,
  );

/** A cluster of one node, with all the slots. */
async function startLoneNode(args = []) {
  const bus = String(await freePort());
  const node = await startRedis({
    args: ['--cluster-enabled', 'yes', '--cluster-port', bus, ...args],
  });
  await node.ask('cluster', 'addslotsrange', 0, 16_383);
  await vi.waitUntil(async () => (await node.ask('cluster', 'info')).includes('state:ok'), SOON);
  return node;
}

describe.skipIf(lacks('redis-server'))('kinds of Redis', () => {
  const pair = newKeyPair({ type: 'P-256', altName: 'DNS:localhost' });
  const trust = `?ca=${pair.certificateFile}`;
  let redis, loneNode, nodeFront;

  beforeAll(async () => {
    nodeFront = await startTlsFront(pair);
    const announced = `--cluster-announce-port ${nodeFront.port} --cluster-announce-hostname localhost --cluster-preferred-endpoint-type hostname`;
    [redis, loneNode] = await Promise.all([
      startRedis({ args: ['--rename-command', 'GETDEL', ''] }),
      startLoneNode(announced.split(' ')),
    ]);
    nodeFront.to = loneNode.port;
  });

  async function urlFor(user, ...rules) {
    await redis.ask('acl', 'setuser', user, 'on', '>word', '~crossrealm:*', ...rules);
    return `redis://${user}:word@127.0.0.1:${redis.port}`;
  }

  async function expectSignIn(url) {
    const broker = await startBroker({ realms, redis: { url } });
    const [realm, browser] = [broker.realm('acme'), new Browser()];
    const reply = await browser.signIn(await visit(portal, realm, {}, browser));
    expect((await portal.accept(realm, reply)).subject).toBe('alice');
    expect((await fetch(`${broker.url}/readyz`)).status).toBe(200);
    await broker.stop();
  }

  it('signs in without GETDEL, and with only the commands that the manual lists', async () => {
    const commands = ['eval', 'get', 'set', 'del', 'incrby', 'pexpire', 'scan', 'info', 'select'];
    commands.push('pttl', 'zadd', 'zrem', 'zcard', 'zrangebyscore', 'zremrangebyscore');
    await expectSignIn(`${await urlFor('least', ...commands.map((name) => `+${name}`))}/1`);
  });

  it('takes a value once without GETDEL', async () => {
    const { store } = await connect(`${redis.url}/2`);
    await store.set('key', 'value', 60_000);
    expect(await Promise.all([store.take('key'), store.take('key')])).toEqual(['value', undefined]);
  });

  it('signs in at one endpoint that enforces slots', () => expectSignIn(loneNode.url));

  it('notices at such an endpoint that one slot has lost its data', async () => {
    const { store } = await connect(loneNode.url);
    expect(await store.add('used', '', 60_000)).toBe(true);
    const [key] = await loneNode.ask('keys', 'used*');
    await loneNode.ask('del', key, key.replace('used', 'crossrealm:epoch.v1'));
    expect(await outcomeOf(store.add('used', '', 60_000))).toContain('lost its data');
  });

  it.each(['eval', 'get', 'set', 'del', 'incrby', 'pexpire', 'zadd', 'zrem'])(
    'is not usable without %s',
    async (command) => {
      const { store, errors } = await connect(
        `${await urlFor(`no-${command}`, '+@all', `-${command}`)}/2`,
      );
      expect(await outcomeOf(store.ping())).toMatch(/permissions|can't run/);
      expect(errors).toHaveLength(1);
    },
  );

  it('is not ready while SELECT is forbidden, and says so', async () => {
    const url = `${await urlFor('stuck', '+@all', '-select')}/3`;
    const broker = await startBroker({ realms, redis: { url } });
    const readiness = async () => (await fetch(`${broker.url}/readyz`)).status;
    expect(await readiness()).toBe(503);
    expect((await visit(portal, broker.realm('acme'))).status).toBe(503);
    expect((await broker.logged({ event: 'store_error' })).detail).toContain('database 3');

    await urlFor('stuck', '+select');
    await passTime(ROUND);
    await expect.poll(readiness, SOON).toBe(200);
    expect(await redis.ask('dbsize')).toBe(0);
    await broker.stop();
  });

  it('does not fall back to database 0 when it reconnects', async () => {
    const { store, errors } = await connect(`${await urlFor('later', '+@all')}/4`);
    await urlFor('later', '-select');
    await redis.ask('client', 'kill', 'user', 'later');
    await expect.poll(() => outcomeOf(store.ping()), SOON).toContain('database 4');
    expect(await outcomeOf(store.set('crossrealm:a', '', 60_000))).toContain('not selected');
    expect(errors.at(-1)).toMatch(/select/);
    expect(await redis.ask('dbsize')).toBe(0);
  });

  it("gives a cluster's nodes their names in the TLS handshake", async () => {
    const seed = await startTlsFront(pair, loneNode.port);
    const { store } = await connect(`rediss+cluster://localhost:${seed.port}${trust}`);
    expect(await outcomeOf(store.ping())).toBe('done');
    for (const { names } of [seed, nodeFront]) expect([...new Set(names)]).toEqual(['localhost']);
  });

  it('gives Sentinel and its master their names in the TLS handshake', async () => {
    const master = await startTlsFront(pair, redis.port);
    const folder = scratchFolder({
      'sentinel.conf': `sentinel resolve-hostnames yes
        sentinel announce-hostnames yes
        sentinel monitor main localhost ${master.port} 1`,
    });
    const { port } = await startRedis({
      folder,
      mode: [join(folder, 'sentinel.conf'), '--sentinel'],
    });
    const sentinel = await startTlsFront(pair, port);
    const { store } = await connect(`rediss+sentinel://localhost:${sentinel.port}/main/5${trust}`);
    expect(await outcomeOf(store.ping())).toBe('done');
    for (const { names } of [sentinel, master]) expect([...new Set(names)]).toEqual(['localhost']);
  });
});
