import { readFileSync, writeFileSync } from 'node:fs';
import { hashSync } from '@node-rs/argon2';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { parse, stringify } from 'yaml';
import { clientOf, TOKEN } from '../admin/api/client.ts';
import { code, SECRET } from '../support/authenticator.ts';
import { PASSWORD, PASSWORD_HASH } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { json, startMockServer } from '../support/mock-server.ts';
import {
  addApp,
  addPasskey,
  atAccount,
  SELF_SERVICE,
  someUsers,
  startAtLocalhost,
} from '../support/self-service.ts';
import { SecurityKey } from '../support/security-key.ts';
import { basic, clientOf as stsOf } from '../support/sts.ts';

const OWN = 'plum kettle ninety orbit';
const env = { CROSSREALM_ADMIN_TOKEN: TOKEN };
const remote = { username: 'remote', id: 'first' };
let broker, realm, api;

beforeAll(async () => {
  const manager = await startMockServer({
    '/users/remote': () => json(remote),
    '/users/self': () => json(remote),
  });
  const http = {
    type: 'http',
    urls: [`${manager.url}/users`],
    lookupUsername: 'reader',
    lookupPassword: 'secret',
  };
  const acme = {
    account: SELF_SERVICE,
    users: someUsers(8),
    directories: [{ type: 'stored' }, http],
  };
  const back = { account: SELF_SERVICE, users: someUsers(3) };
  const strict = { ...acme, requireTotp: true };
  const byHand = { account: SELF_SERVICE, users: someUsers(2) };
  broker = await startAtLocalhost({ realms: { acme, back, strict, hand: byHand }, env });
  [realm, api] = [broker.realm('acme'), clientOf(broker)];
  await passTime(120_000);
});

const USERS = '/realms/acme/users';
const outcome = async (name, password, at = realm) => {
  const { page } = await atAccount(at, name, password);
  return page.code ?? page.title;
};

async function byKey(key, at = realm) {
  const browser = new Browser();
  const page = await key.use(browser, await browser.open(`${at}/account`));
  return page.code ?? page.title;
}

async function setOwn(name, at = realm) {
  const { browser } = await atAccount(at, name);
  await browser.submit(await browser.open(`${at}/account/password`), { password: OWN });
  return browser;
}

const keyOf = async (name) => (await addPasskey(realm, (await atAccount(realm, name)).browser)).key;

describe("a file user's own password", () => {
  it('holds over other edits, and until an admin writes another hash', async () => {
    await setOwn('user0');
    await api.change(`${USERS}/user0`, { claims: { role: 'Editor' } });
    expect([await outcome('user0', OWN), await outcome('user0')]).toEqual([
      'Your account',
      'credentials_invalid',
    ]);
    const passwordHash = hashSync('from the admin', { memoryCost: 64, timeCost: 1 });
    await api.change(`${USERS}/user0`, { password: undefined, passwordHash });
    expect([await outcome('user0', OWN), await outcome('user0', 'from the admin')]).toEqual([
      'credentials_invalid',
      'Your account',
    ]);
  });

  it('is the one that the STS takes, until she has a second factor', async () => {
    const browser = await setOwn('user1');
    const issue = async (password) =>
      (await stsOf(broker).issue([], { headers: { authorization: basic('user1', password) } }))
        .status;
    expect([await issue(OWN), await issue(PASSWORD)]).toEqual([200, 401]);
    await addApp(realm, browser);
    expect(await issue(OWN)).toBe(403);
  });
});

describe('a name that is given again inherits no passkey', () => {
  it('from a stored user', async () => {
    const user = { username: 'stored', passwordHash: PASSWORD_HASH };
    await api.post(USERS, user);
    const key = await keyOf('stored');
    expect(await byKey(key)).toBe('Your account');
    await api.remove(`${USERS}/stored`);
    await api.post(USERS, user);
    expect([await byKey(key), await outcome('stored')]).toEqual([
      'passkey_unknown',
      'Your account',
    ]);
  });

  it("from a directory's user", async () => {
    const key = await keyOf('remote');
    expect(await byKey(key)).toBe('Your account');
    const { browser } = await atAccount(realm, 'remote');
    remote.id = 'second';
    expect(await byKey(key)).toBe('passkey_unknown');
    await browser.signIn(await browser.open(`${realm}/account/password`), 'remote');
    expect((await browser.open(`${realm}/account/password`)).code).toBe('not_found');
  });

  it('from a user in the files', async () => {
    const back = broker.realm('back');
    const { key } = await addPasskey(back, await setOwn('user2', back));
    await api.remove('/realms/back/users/user2');
    await api.post('/realms/back/users', { username: 'user2', passwordHash: PASSWORD_HASH });
    await vi.waitFor(async () => expect(await byKey(key, back)).toBe('passkey_unknown'));
    expect(await outcome('user2', PASSWORD, back)).toBe('Your account');
  });
});

it("refuses a disabled user's passkey, and takes it again once she is enabled", async () => {
  const key = await keyOf('user2');
  await api.change(`${USERS}/user2`, { enabled: false });
  expect(await byKey(key)).toBe('user_disabled');
  await api.change(`${USERS}/user2`, { enabled: true });
  expect(await byKey(key)).toBe('Your account');
});

it("puts a secret that an admin writes in the place of the user's own", async () => {
  const { nextCode } = await addApp(realm, (await atAccount(realm, 'user3')).browser);
  await api.change(`${USERS}/user3`, { totpSecret: SECRET });
  const { browser, page } = await atAccount(realm, 'user3');
  expect((await browser.submit(page, { code: nextCode() })).code).toBe('totp_invalid');
  expect((await browser.submit(page, { code: code(1) })).title).toBe('Your account');
});

it('brings back no password and no app that an admin has replaced, when the admin takes that away', async () => {
  await addApp(realm, await setOwn('user4'));
  const passwordHash = hashSync('from the admin', { memoryCost: 64, timeCost: 1 });
  await api.change(`${USERS}/user4`, { password: undefined, passwordHash, totpSecret: SECRET });
  await atAccount(realm, 'user4', 'from the admin');
  await api.change(`${USERS}/user4`, {
    password: undefined,
    passwordHash: PASSWORD_HASH,
    totpSecret: undefined,
  });
  expect([await outcome('user4', OWN), await outcome('user4')]).toEqual([
    'credentials_invalid',
    'Your account',
  ]);
});

it('sets up no factor by a page that was opened before her access was ended', async () => {
  const { browser, page } = await atAccount(broker.realm('strict'), 'remote');
  expect((await api.delete('/realms/strict/access?subject=remote')).status).toBe(200);
  expect((await new SecurityKey().use(browser, page)).code).toBe('login_required');
});

describe('a user who is missing from one version of the files', () => {
  async function leaveAndReturn(name, back) {
    const at = broker.realm('hand');
    const { key } = await addPasskey(at, await setOwn(name, at));
    const others = someUsers(2).filter(({ username }) => username !== name);
    for (const users of [others, [...others, { username: name, ...back }]]) {
      const loads = () =>
        broker.log.filter((one) => one.realm === 'hand' && one.event === 'realm_loaded').length;
      const before = loads();
      writeFileSync(
        `${broker.folder}/realms/hand/realm.yaml`,
        stringify({ version: 1, account: SELF_SERVICE, users }),
      );
      await vi.waitFor(
        () => passTime(1200).then(() => expect(loads()).toBeGreaterThan(before)),
        20_000,
      );
    }
    return [await byKey(key, at), await outcome(name, PASSWORD, at)];
  }

  it('keeps her passkey and her own password, if she comes back with the same hash', async () => {
    expect(await leaveAndReturn('user0', { password: PASSWORD_HASH })).toEqual([
      'Your account',
      'credentials_invalid',
    ]);
  });

  it('is somebody else, if she comes back with another', async () => {
    const password = hashSync(PASSWORD, { memoryCost: 64, timeCost: 1 });
    expect(await leaveAndReturn('user1', { password })).toEqual([
      'passkey_unknown',
      'Your account',
    ]);
  });
});

it('keeps passwords and apps over a restart with settings that no longer allow them, and forgets who has left', async () => {
  const back = broker.realm('back');
  const { nextCode } = await addApp(back, await setOwn('user0', back));
  await setOwn('user1', back);
  await broker.stop();
  const file = `${broker.folder}/realms/back/realm.yaml`;
  const { users } = parse(readFileSync(file, 'utf8'));
  writeFileSync(file, stringify({ version: 1, users: [users[0]] }));
  broker = await startAtLocalhost({ folder: broker.folder, port: broker.port, env });
  await passTime(120_000);

  expect(await outcome('user0', PASSWORD, back)).toBe('credentials_invalid');
  const { browser, page } = await atAccount(back, 'user0', OWN);
  expect(page.$('#recovery-code')).toHaveLength(1);
  expect((await browser.submit(page, { code: nextCode() })).title).toBe('Your account');
  await api.post('/realms/back/users', { username: 'user1', passwordHash: PASSWORD_HASH });
  expect(await outcome('user1', OWN, back)).toBe('credentials_invalid');
});
