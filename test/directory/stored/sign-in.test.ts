import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { stringify } from 'yaml';
import { Refusal } from '../../../dist/base/errors/refusal.js';
import { FairQueue } from '../../../dist/base/time/fair-queue.js';
import { blanked } from '../../../dist/directory/foreign-hashes.js';
import { StoredUsers } from '../../../dist/directory/stored/stored-users.js';
import { expectFault } from '../../admin/api/client.ts';
import { oidcApplication, samlApplication, wsFedApplication } from '../../support/applications.ts';
import { code, SECRET } from '../../support/authenticator.ts';
import { ALICE, PASSWORD, PASSWORD_HASH } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { loseStore } from '../../support/failing-store.ts';
import { json, startMockServer } from '../../support/mock-server.ts';
import { callAs } from '../../support/saml-requests.ts';
import { BCRYPT, pbkdf2Of, startRealms, STORED } from './stage.ts';

const wiki = wsFedApplication();
const asking = wsFedApplication({ id: 'asking', consent: true });
const crm = samlApplication({ nameIdFormat: 'persistent' });
const portal = oidcApplication();
let broker, api, pathOf, acme, strict, mixed, moved, restored;

beforeAll(async () => {
  const remote = json({ username: 'remote' });
  const idm = await startMockServer({ '/remote': () => remote, '/self': () => remote });
  const http = { type: 'http', urls: [idm.url], lookupUsername: 'a', lookupPassword: 'b' };
  const applications = [wiki, asking, crm, portal].map(({ settings }) => settings);
  const limits = { failuresPerUserAndAddress: 2 };
  ({ broker, api, pathOf, acme, strict, mixed, moved, restored } = await startRealms({
    acme: { ...STORED, users: [ALICE], applications },
    strict: { ...STORED, limits },
    mixed: { directories: [http, { type: 'stored' }], limits },
    moved: STORED,
    restored: STORED,
  }));
});

async function signIn(name, { password = PASSWORD, application = wiki, params = {} } = {}) {
  const browser = new Browser();
  const form = await browser.open(await application.start(acme.url, params));
  return { browser, page: await browser.signIn(form, name, password) };
}

const hasSession = async (browser) =>
  (await browser.open(await wiki.start(acme.url))).arrived === true;

/** A session and an offline grant. It gives a way to ask which of them still work. */
async function hold(name, password = PASSWORD) {
  const params = { scope: 'openid offline_access' };
  const { browser, page } = await signIn(name, { password, application: portal, params });
  const { refresh_token } = (await portal.accept(acme.url, page)).tokens;
  const refresh = { grant_type: 'refresh_token', refresh_token };
  return async () => [
    await hasSession(browser),
    (await callAs(portal, `${acme.url}/oidc/token`, refresh)).status === 200,
  ];
}

const change = (name, fields) => api.change(`${acme.users}/${name}`, fields);

function storedHashOf(name) {
  const journal = readFileSync(join(broker.folder, 'data/acme/records.jsonl'), 'utf8');
  const latest = journal.split('\n').findLast((line) => line.includes(`"${name}"`));
  return /passwordHash\W+?(\$[^"\\]+)/.exec(latest)[1];
}

describe('a stored user', () => {
  it("signs in by name or by address, and gets today's claims", async () => {
    await acme.add('Carol', { claims: { email: 'carol@acme.example' } });
    const { browser, page } = await signIn('CAROL@acme.example');
    expect(await wiki.accept(acme.url, page)).toMatchObject({ subject: 'Carol' });
    await change('carol', { claims: { email: 'new@acme.example' } });
    const again = await browser.open(await wiki.start(acme.url));
    expect((await wiki.accept(acme.url, again)).email).toBe('new@acme.example');
    expect(await acme.outcomeOf('carol@acme.example')).toBe('credentials_invalid');
    expect(await acme.outcomeOf('carol', 'wrong')).toBe('credentials_invalid');
    expect((await api.delete('/realms/acme/access?subject=new@acme.example')).body.sessions).toBe(
      1,
    );
  });

  it('does not sign in by an address that another has too, stored or in the files', async () => {
    expect(await acme.outcomeOf('alice@acme.example')).toBe('ok');
    await acme.add('one', { claims: { email: ['team@acme.example', 'alice@acme.example'] } });
    await acme.add('two', { claims: { email: 'team@acme.example' } });
    expect(await acme.outcomeOf('team@acme.example')).toBe('credentials_invalid');
    expect(await acme.outcomeOf('alice@acme.example')).toBe('credentials_invalid');
  });

  it('is asked for a one-time code with requireTotp', async () => {
    // A store that has just started cannot tell whether a code has been used.
    await passTime(120_000);
    await acme.add('careful', { totpSecret: SECRET, requireTotp: true });
    const { browser, page } = await signIn('careful');
    expect(page.arrived).toBeUndefined();
    expect((await browser.submit(page, { code: code() })).arrived).toBe(true);
  });

  it.each([
    ['alone', () => strict],
    ['behind another directory', () => mixed],
  ])('is let out of a lockout by a new password, %s', async (_, realmOf) => {
    const realm = realmOf();
    await realm.add('locked', { claims: { email: 'locked@acme.example' } });
    for (const name of ['locked', 'locked@acme.example']) await realm.outcomeOf(name, 'wrong');
    expect(await realm.outcomeOf('locked')).toBe('credentials_throttled');
    await api.change(`${realm.users}/locked`, { password: 'a new one' });
    expect(await realm.outcomeOf('locked', 'a new one')).toBe('ok');
  });

  it('does not take a name from an earlier directory', async () => {
    await mixed.add('remote', { claims: { role: 'Stored' } });
    const { outcome, token } = await mixed.tryPassword('remote');
    expect([outcome, token.includes('Stored')]).toEqual(['ok', false]);
  });

  it('leaves nothing to one who gets her name', async () => {
    const arrive = async () => {
      const { browser, page } = await signIn('heir', { application: crm });
      const consent = await browser.open(await asking.start(acme.url));
      if (!consent.arrived) await browser.submit(consent, {}, { action: 'consent' });
      return { name: (await crm.accept(acme.url, page)).subject, wasAsked: !consent.arrived };
    };
    await acme.add('heir');
    const [first, working] = [await arrive(), await hold('heir')];
    expect(await arrive()).toEqual({ name: first.name, wasAsked: false });
    await api.remove(`${acme.users}/heir`);
    await broker.logged({ event: 'access_ended', subject: 'heir', reason: 'removed' });
    await acme.add('heir');
    expect(await working()).toEqual([false, false]);
    const second = await arrive();
    expect(second.name).not.toBe(first.name);
    expect(second.wasAsked).toBe(true);
  });
});

describe("another product's hash", () => {
  it.each([
    ['bcrypt', BCRYPT, 'U*U'],
    ['bcrypt-2y', BCRYPT.replace('2a', '2y'), 'U*U'],
    // RFC 6070, the third vector
    ['pbkdf2-sha1', '$pbkdf2$i=4096$c2FsdA$SwB5AbdlSJq+rUnZJvch0GWkKcE', 'password'],
    ['pbkdf2-sha512', pbkdf2Of('e\u0301', { digest: 'sha512', cost: 'i=1000,l=32' }), 'e\u0301'],
    ['passlib', pbkdf2Of('secret', { cost: '1000' }).replaceAll('+', '.'), 'secret'],
  ])('becomes Argon2 at the first sign-in, which ends nothing: %s', async (name, hash, typed) => {
    const { etag } = await acme.add(name, { passwordHash: hash });
    expect(await acme.outcomeOf(name, 'wrong')).toBe('credentials_invalid');
    expect(storedHashOf(name)).toBe(hash);
    const { browser } = await signIn(name, { password: typed });
    expect(storedHashOf(name)).toMatch(/^\$argon2id\$/);
    expect(await hasSession(browser)).toBe(true);
    expect((await api.get(`${acme.users}/${name}`)).etag).toBe(etag);
    expect(await acme.outcomeOf(name, typed)).toBe('ok');
  });

  it('stays, and the user signs in, if the new one cannot be written', async () => {
    await acme.add('patient', { passwordHash: BCRYPT });
    const write = vi.spyOn(StoredUsers.prototype, 'change');
    write.mockRejectedValue(new Refusal('busy', 'the test holds the records'));
    expect(await acme.outcomeOf('patient', 'U*U').finally(() => write.mockRestore())).toBe('ok');
    expect(storedHashOf('patient')).toBe(BCRYPT);
  });

  it('sets the cost and the queue for an unknown name too, and for a user with no password', async () => {
    await moved.add('known', { passwordHash: BCRYPT });
    await moved.add('invited', { passwordHash: undefined });
    const decoys = vi.spyOn(StoredUsers.prototype, 'decoyFor');
    const turns = vi.spyOn(FairQueue.prototype, 'run');
    for (const name of ['known', 'unknown', 'invited'])
      expect(await moved.outcomeOf(name, 'wrong')).toBe('credentials_invalid');
    const queues = turns.mock.contexts.filter((_, at) => turns.mock.calls[at][0].length === 3);
    const checked = decoys.mock.settledResults.map(({ value }) => value);
    for (const spy of [decoys, turns]) spy.mockRestore();
    expect([queues.length, new Set(queues).size]).toEqual([3, 1]);
    expect(checked).toEqual(Array(3).fill(`$2a$05$${'.'.repeat(53)}`));
    expect(blanked(pbkdf2Of('a'))).toMatch(/^\$pbkdf2-sha256\$i=1000\$A{16}\$A{43}$/);
  });
});

describe("a stored user's access", () => {
  const CHANGES = [
    ['disabled', { enabled: false }, { enabled: true }],
    ['password', { password: 'a new one' }, { passwordHash: PASSWORD_HASH }],
    ['totp', { totpSecret: SECRET }, { totpSecret: undefined }],
  ];

  it.each(CHANGES)('ends for good, though the change is undone: %s', async (name, done, undone) => {
    await acme.add(name);
    const working = await hold(name);
    await change(name, done);
    const ended = await broker.logged({ event: 'access_ended', subject: name });
    expect(ended).toMatchObject({ sessions: 1, grants: 1 });
    await change(name, undone);
    expect(await working()).toEqual([false, false]);
    expect(await acme.outcomeOf(name)).toBe('ok');
  });

  it('goes on through a change of claims', async () => {
    await acme.add('promoted');
    const working = await hold('promoted');
    await change('promoted', { claims: { role: 'Admin' } });
    expect(await working()).toEqual([true, true]);
  });

  it('ends while the store is away, and is cleared when it is back', async () => {
    await acme.add('leaver');
    const working = await hold('leaver');
    const outage = loseStore({ only: 'get ended' });
    const reply = await change('leaver', { enabled: false }).finally(outage.end);
    expect([reply.status, outage.failedAt]).toEqual([200, 'get ended']);
    await change('leaver', { enabled: true });
    await passTime(1000);
    await broker.logged({ event: 'access_ended', subject: 'leaver', sessions: 1 });
    expect(await working()).toEqual([false, false]);
  });
});

describe('an old realm file', () => {
  it('does not bring back the password of a user who has since been stored', async () => {
    await restored.add('alice', { passwordHash: BCRYPT });
    writeFileSync(pathOf('restored'), stringify({ version: 1, ...STORED, users: [ALICE] }));
    await vi.waitUntil(
      async () => {
        await passTime(500);
        return (await api.get('/realms/restored/claims')).text.includes('givenName');
      },
      { timeout: 20_000 },
    );
    expect(await restored.outcomeOf('alice')).toBe('credentials_invalid');
    expect(await restored.outcomeOf('alice@acme.example', 'U*U')).toBe('credentials_invalid');
    expect(await restored.outcomeOf('alice', 'U*U')).toBe('ok');
    expect(await restored.pages({})).toEqual([['alice']]);
    expectFault(await api.remove(`${restored.users}/alice`), 'username', 'would sign in again');
  });
});
