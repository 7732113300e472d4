import { refreshTokenGrant } from 'openid-client';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { RedisStore } from '../../../dist/base/store/redis-store.js';
import { addressOf } from '../../server/nodes/nodes.ts';
import { oidcApplication } from '../../support/applications.ts';
import { ALICE, startBroker } from '../../support/broker.ts';
import { passTime } from '../../support/clock.ts';
import { settingsOf } from '../../support/outcomes.ts';
import { callAs, signedInBrowser, userinfo } from '../../support/saml-requests.ts';
import { lacks } from '../../support/tools.ts';

const [WORKS, ENDED] = [{ status: 200 }, { status: 400, error: 'invalid_grant' }];
const clients = Object.fromEntries(
  ['none', 'lenient', 'strict'].map((id) => [id, oidcApplication({ id, refreshRotation: id })]),
);

/** How many values have keys of this kind, and their bytes. */
const MEASURE = `
  local keys, bytes = redis.call('KEYS', 'crossrealm:acme:' .. ARGV[1]), 0
  for _, key in ipairs(keys) do bytes = bytes + redis.call('MEMORY', 'USAGE', key) end
  return { #keys, bytes }`;

describe.skipIf(lacks('redis-server'))('refreshes on two nodes and a real Redis', () => {
  let one, other, redis, realm;

  beforeAll(async () => {
    const acme = { users: [ALICE], applications: settingsOf(clients) };
    one = await startBroker({ realms: { acme }, store: 'redis' });
    [redis, realm] = [one.redis, one.realm('acme')];
    other = await startBroker({ folder: one.folder, url: one.url, redis });
  });

  async function signIn(client) {
    const browser = await signedInBrowser(realm, client);
    return (await client.accept(realm, await browser.open(await client.start(realm)))).tokens;
  }

  const refresh = (client, { refresh_token }, node = one) =>
    callAs(client, `${addressOf(node)}/realms/acme/oidc/token`, {
      grant_type: 'refresh_token',
      refresh_token,
    });

  const measure = (kind) => redis.ask('eval', MEASURE, 0, kind);

  it('can be retried on the other node, when Redis paused just as the token was spent', async () => {
    const held = await refresh(clients.strict, await signIn(clients.strict));
    const [line] = await redis.ask('keys', '*:oidc-refresh-line:*');
    const before = await redis.ask('get', line);
    const replace = Reflect.get(RedisStore.prototype, 'replace');
    const spy = vi.spyOn(RedisStore.prototype, 'replace').mockImplementation(function (...args) {
      if (args[0] === line) {
        spy.mockRestore();
        process.kill(redis.pid, 'SIGSTOP');
      }
      return replace.apply(this, args);
    });
    const failed = await refresh(clients.strict, held).finally(() =>
      process.kill(redis.pid, 'SIGCONT'),
    );
    expect([failed.status, failed.headers.get('retry-after')]).toEqual([503, '5']);

    await passTime(5000);
    await vi.waitUntil(async () => (await redis.ask('get', line)) === before, { timeout: 10_000 });
    const next = await refresh(clients.strict, held, other);
    expect(next).toMatchObject(WORKS);
    expect(await refresh(clients.strict, held, other)).toMatchObject(ENDED);
    expect(await refresh(clients.strict, next, other)).toMatchObject(ENDED);
  });

  it('can be retried once a full Redis has room', async () => {
    const held = await signIn(clients.lenient);
    await redis.ask('config', 'set', 'maxmemory', 1);
    const failed = await refresh(clients.lenient, held).finally(() =>
      redis.ask('config', 'set', 'maxmemory', 0),
    );
    expect(failed.status).toBe(503);
    await passTime(11_000);
    expect(await refresh(clients.lenient, held, other)).toMatchObject(WORKS);
  });

  it('let only one of many at once spend a token', async () => {
    const held = await signIn(clients.strict);
    const nodes = [one, other, one, other, one, other];
    const answers = await Promise.all(nodes.map((node) => refresh(clients.strict, held, node)));
    expect(answers.filter(({ status }) => status === 200)).toHaveLength(1);
  });

  it.each([
    ['none', 1, WORKS],
    ['lenient', 50, ENDED],
    ['strict', 1, ENDED],
  ])('leave a bounded trace under "refreshRotation: %s"', async (id, most, reuse) => {
    const kinds = ['oidc-AccessToken:*', 'oidc-RefreshToken:*', 'oidc-*'];
    const before = await Promise.all(kinds.map(measure));
    const first = await signIn(clients[id]);
    const second = await refresh(clients[id], first);
    let latest = second;
    for (let count = 0; count < 120; count++) latest = await refresh(clients[id], latest);
    expect(await userinfo(realm, latest.access_token)).toMatchObject(WORKS);

    const [access, refreshing, all] = await Promise.all(kinds.map(measure));
    // The code has bought one too.
    expect(access[0] - before[0][0]).toBeLessThanOrEqual(101);
    expect(refreshing[0] - before[1][0]).toBeLessThanOrEqual(most);
    expect(all[1] - before[2][1]).toBeLessThan(150_000);
    expect((await userinfo(realm, second.access_token)).status).toBe(401);
    expect(await refresh(clients[id], second)).toMatchObject(reuse);
    expect(await refresh(clients[id], latest)).toMatchObject(reuse);
  });

  it('keep a nonce only in the refresh token, whose ID tokens repeat it', async () => {
    const client = clients.none;
    const browser = await signedInBrowser(realm, client);
    const start = await client.start(realm);
    const nonce = new URL(start).searchParams.get('nonce');
    const holders = async () => {
      const values = await redis.ask('mget', ...(await redis.ask('keys', '*:oidc-*')));
      return values.filter((value) => value?.includes(nonce)).length;
    };
    const reply = await browser.open(start);
    const unspent = await holders();
    const { tokens } = await client.accept(realm, reply);
    expect([unspent, await holders()]).toEqual([1, 1]);
    const renewed = await refreshTokenGrant(await client.client(realm), tokens.refresh_token);
    expect(renewed.claims().nonce).toBe(nonce);
  });
});
