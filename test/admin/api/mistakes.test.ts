import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { Algorithm, hashSync } from '@node-rs/argon2';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { oidcApplication } from '../../support/applications.ts';
import { ALICE, PASSWORD, PASSWORD_HASH } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { outcomeOf, visit } from '../../support/outcomes.ts';
import { faultsOf } from '../../support/load-realm.ts';
import { save, withToken } from '../console/console.ts';
import { expectFault, KEPT, startAdmin, TOKEN, wiki } from './client.ts';

const USERS = '/realms/acme/users';
const VARIABLE = 'held-in-a-variable';
const portal = oidcApplication();
let broker, api, pathOf, read, browser;

beforeAll(async () => {
  const guarded = { ...portal.settings, allow: '"${WORD}" in claims.role' };
  ({ broker, api, pathOf, read } = await startAdmin({
    realms: {
      acme: { users: [ALICE], applications: [portal.settings, wiki()] },
      pasted: {},
      filled: { users: [ALICE], applications: [guarded] },
    },
    files: { 'pasted/signing': '' },
    env: { WORD: VARIABLE },
  }));
  ({ browser } = await withToken(broker, TOKEN));
});

async function signIn(username, password, realm = 'acme') {
  const own = new Browser();
  const form = await visit(portal, broker.realm(realm), {}, own);
  return outcomeOf(await own.signIn(form, username, password));
}

describe('text that no address or token can carry', () => {
  const BAD = ['a\ud800', 'a\udc00b', 'a\0', 'a\x1b', 'a\x85', 'a\uffff'];

  it.each(BAD)('is refused as %j in ids, names and values, and nothing is saved', async (bad) => {
    const before = read('acme');
    const user = (more) => api.post(USERS, { username: 'new', ...more });
    expectFault(await user({ username: bad }), 'username', 'control character');
    expectFault(await user({ password: bad }), 'password', 'control character');
    expectFault(await user({ claims: { role: [bad] } }), 'claims.role[0]', 'control character');
    expectFault(await user({ claims: { [bad]: 'a' } }), 'claims', 'has a name');
    expectFault(await api.change('/realms/acme/settings', { name: bad }), 'name', 'control');
    expect(read('acme')).toBe(before);
  });

  it.each(['.', '..', ' ', 'a'.repeat(1025)])('is refused as a username (%#)', async (username) => {
    expectFault(await api.post(USERS, { username }), 'username', 'may');
  });

  it('is refused in an item of more than 20,000 values', async () => {
    const claims = { role: Array(20_000).fill('a') };
    expectFault(await api.post(USERS, { username: 'new', claims }), undefined, '20000 values');
  });

  it.each(['%00', '%ED%A0%80', '%0D%0A', '%FF'])('is no 500 as %s in an address', async (bad) => {
    const lists = ['users', 'applications', 'trusted-idps', 'sessions', 'grants', 'traces'];
    const paths = [
      `/realms/${bad}`,
      ...lists.flatMap((list) =>
        [`/${bad}`, `?cursor=${bad}`, `?subject=${bad}`].map((end) => `/realms/acme/${list}${end}`),
      ),
    ];
    for (const path of paths) {
      expect((await api.get(path)).status, path).toBeLessThan(500);
      expect((await api.delete(path, '"1"')).status, path).toBeLessThan(500);
      expect((await browser.open(`${broker.url}/admin${path}`)).status, path).toBeLessThan(500);
    }
  });

  it.each([
    ['name', 'a\0'],
    ['more', 'homeUrl: "https://a.example/\\ud800"'],
    ['more', `homeUrl: ${'['.repeat(900)}${']'.repeat(900)}`],
    ['more', `# ${'a'.repeat(40_000)}`],
  ])("is an error in the console's form, at %s (%#)", async (control, text) => {
    const before = read('acme');
    const form = await browser.open(`${broker.url}/admin/realms/acme/applications/wiki/edit`);
    expect((await save(browser, form, { [control]: text })).status).toBe(422);
    expect(read('acme')).toBe(before);
  });
});

describe('a password hash', () => {
  it.each([
    PASSWORD_HASH,
    ` ${PASSWORD_HASH}`,
    `$2b$10$${'a'.repeat(53)}`,
    `{bcrypt}$2a$10$${'a'.repeat(53)}`,
    `$pbkdf2-sha256$i=600000$${'a'.repeat(22)}$${'a'.repeat(43)}`,
    `{SSHA}${'a'.repeat(32)}`,
  ])('is refused as a password (%#), naming passwordHash', async (password) => {
    expectFault(await api.post(USERS, { username: 'new', password }), 'password', 'passwordHash');
    expectFault(await api.change(`${USERS}/alice`, { password }), 'password', 'passwordHash');
  });

  it('is taken as passwordHash, and the password behind it signs in', async () => {
    const { status, text } = await api.post(USERS, {
      username: 'moved',
      passwordHash: PASSWORD_HASH,
    });
    expect([status, text]).toEqual([201, `{"username":"moved","password":"${KEPT}"}`]);
    expect(await signIn('moved', PASSWORD_HASH)).not.toBe('token');
    expect(await signIn('moved', PASSWORD)).toBe('token');

    const passwordHash = hashSync('next', { algorithm: Algorithm.Argon2i, memoryCost: 64 });
    expect((await api.change(`${USERS}/moved`, { passwordHash })).status).toBe(200);
    expect(await signIn('moved', 'next')).toBe('token');
  });

  it.each([
    ['a password', { passwordHash: PASSWORD }, 'must be an Argon2 hash'],
    ['4 GiB', { passwordHash: PASSWORD_HASH.replace('m=64', 'm=4194304') }, 'costs too much'],
    ['too little memory', { passwordHash: PASSWORD_HASH.replace('m=64', 'm=1') }, 'Argon2 hash'],
    ['a password beside it', { passwordHash: PASSWORD_HASH, password: 'a' }, 'remove one'],
  ])('is refused with %s', async (_name, fields, words) => {
    expectFault(await api.post(USERS, { username: 'new', ...fields }), 'passwordHash', words);
  });
});

describe('a secret in the wrong place', () => {
  const { key, privateKey } = newKeyPair({ type: 'P-256' });
  const bare = (pair, type) => pair.export({ format: 'der', type }).toString('base64');
  const rsa = newKeyPair().privateKey;
  const random = randomBytes(24).toString('base64url');
  const asKey = (pasted) => ({ keys: { signing: { key: pasted, certificate: 'signing' } } });
  const tail = (text) => text.replace(/\s*-----END.*\s*/, '').slice(-12);

  it.each([
    ['PEM, as a key file', key, asKey],
    ['a random one, as a key file', random, asKey],
    ["a variable's default, as a key file", random, (text) => asKey(`\${UNSET:-${text}}`)],
    ['a random one, as a group', random, (signing) => ({ keys: { signing } })],
    ['a random one, as a duration', random, (idle) => ({ sessions: { idle } })],
    ['a random one, as a logo', random, (logo) => ({ logo })],
    ['a random one, as the users', random, (users) => ({ users })],
    ['a password in an address', random, (text) => ({ url: `https://a:${text}@a.example` })],
    ...[
      key,
      btoa(key),
      bare(privateKey, 'pkcs8'),
      bare(privateKey, 'sec1'),
      bare(rsa, 'pkcs8'),
      bare(rsa, 'pkcs1'),
      PASSWORD_HASH,
    ].map((text, n) => [`a known shape (${n}), as text`, text, (entityId) => ({ entityId })]),
  ])('is not shown: %s', async (_name, secret, settingsWith) => {
    const pasted = stringify({ version: 1, ...settingsWith(secret) });
    writeFileSync(pathOf('pasted'), pasted);
    const replies = [
      await api.get('/realms/pasted/settings'),
      await api.get('/realms/pasted/users'),
      await api.change('/realms/pasted/settings', { color: 'red' }),
    ];
    expect(replies[0].status).toBe(200);
    const told = [...replies.map(({ text }) => text), ...(await faultsOf({ pasted }))];
    expect(told.join()).not.toContain(tail(secret));
  });

  it("is told from a file's name, even one with no ending or a typing mistake", async () => {
    const signing = { key: 'signing', certificate: 'mistyped.pem' };
    writeFileSync(pathOf('pasted'), stringify({ version: 1, keys: { signing } }));
    expect((await api.get('/realms/pasted/settings')).body.keys).toEqual({ signing });
  });
});

describe("a variable's value", () => {
  it('is in no trace, log line or Try page', async () => {
    await signIn('alice', PASSWORD, 'filled');
    const { reference, detail } = await broker.logged({ realm: 'filled', code: 'access_denied' });
    const path = `/realms/filled/traces/${reference}`;
    await expect.poll(async () => (await api.get(path)).status, { timeout: 10_000 }).toBe(200);
    const form = await browser.open(`${broker.url}/admin/realms/filled/try`);
    const fields = { application: portal.settings.id, source: 'local', subject: 'alice' };
    const tried = (await save(browser, form, fields)).$('main').text();
    for (const told of [detail, (await api.get(path)).text, tried]) {
      expect(told).toContain('${WORD}');
      expect(told).not.toContain(VARIABLE);
    }
  });

  it.each([{ allow: '${PATH}' }, { metadata: '${PATH}' }])('is in no fault: %j', async (more) => {
    const faults = await faultsOf({ acme: { applications: [wiki('a', more)] } });
    expect(faults).toEqual([expect.stringMatching(/\$\{PATH\}|its variable/)]);
    expect(faults[0]).not.toContain(process.env.PATH);
  });
});
