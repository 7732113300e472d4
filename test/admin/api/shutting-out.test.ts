import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { wsFedApplication } from '../../support/applications.ts';
import { ALICE, BOB, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { runCommand } from '../../support/commands.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { entityOf, withValidUntil } from '../../support/metadata-documents.ts';
import { startMockServer } from '../../support/mock-server.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { samlIdp } from '../../support/upstreams.ts';
import { adminFile, save, withToken } from '../console/console.ts';
import { clientOf, expectFault, startAdmin, TOKEN, wiki } from './client.ts';

const application = wsFedApplication();
const github = (id) => ({ id, preset: 'github', clientId: 'a' });
const DESK = 'the-token-of-the-helpdesk-0123456789';
let broker, api, pathOf, read;

beforeAll(async () => {
  ({ broker, api, pathOf, read } = await startAdmin({
    env: { DESK },
    files: { 'admin.yaml': adminFile({ name: 'desk', token: '${DESK}', role: 'helpdesk' }) },
    realms: {
      helped: `version: 1
users:
  - &bob { username: bob }
  - { <<: *bob, username: ben }
`,
      broken: {
        users: [
          ALICE,
          BOB,
          ...['carl', 'dora'].map((username) => ({ username, password: BOB.password })),
        ],
        applications: [application.settings, wiki('old')],
        trustedIdps: [{ ...github('gh'), enabled: false }],
      },
      garbled: {
        users: [ALICE, BOB],
        applications: [wiki('old'), wiki('other')],
      },
      shared: `version: 1
users:
  - &first { username: ann, claims: &staff { role: Staff } }
  - { <<: *first, username: ben }
  - { username: cy, claims: *staff }
`,
      acme: {
        applications: [
          wiki('first'),
          wiki('wiki', { name: 'Wiki', trustedIdps: ['gh'] }),
          wiki('api', { sts: true, delegates: [{ application: 'wiki' }] }),
        ],
        trustedIdps: [github('unused'), github('gh')],
      },
    },
  }));
});

describe('while a realm file has a fault', () => {
  async function signsIn(node, username, realm = 'broken') {
    const browser = new Browser();
    const form = await browser.open(`${node.realm(realm)}/`);
    return (await browser.signIn(form, username)).$('input[type=password]').length === 0;
  }

  it('shuts out whom an admin disables or removes, on every node, and takes no other edit', async () => {
    const env = { CROSSREALM_ADMIN_TOKEN: TOKEN, DESK };
    const other = await startBroker({ folder: broker.folder, env });
    const name = 'name: ${UNSET}\n';
    writeFileSync(pathOf('broken'), read('broken') + name);
    const at = '/realms/broken';
    expectFault(await api.change(`${at}/users/alice`, { claims: {} }), undefined, 'UNSET');
    const withMore = { enabled: false, claims: {} };
    expectFault(await api.change(`${at}/users/alice`, withMore), undefined, 'UNSET');

    expect((await api.change(`${at}/users/alice`, { enabled: false })).status).toBe(200);
    for (const item of ['users/bob', 'trusted-idps/gh'])
      expect((await api.remove(`${at}/${item}`)).status).toBe(204);
    expect((await api.post(`${at}/users/dora/disable`)).status).toBeLessThan(300);
    const { browser } = await withToken(broker, TOKEN);
    const form = await browser.open(`${broker.url}/admin${at}/applications/old/edit`);
    expect((await save(browser, form, { enabled: undefined })).text).toContain('Saved');
    for (const node of [broker, other]) {
      const statusOf = (peer) => clientOf(node).get(`${at}/${peer}/status`);
      await vi.waitFor(
        async () => expect((await statusOf('applications/old')).body.status).toBe('disabled'),
        { timeout: 10_000 },
      );
      expect((await statusOf('trusted-idps/gh')).status).toBe(404);
      const outcomes = ['alice', 'bob', 'carl', 'dora'].map((username) => signsIn(node, username));
      expect(await Promise.all(outcomes)).toEqual([false, false, true, false]);
    }
    expectFault(await api.change(`${at}/users/alice`, { enabled: true }), undefined, 'UNSET');

    writeFileSync(pathOf('broken'), read('broken').replace(name, ''));
    expect((await api.change(`${at}/users/alice`, { enabled: true })).status).toBe(200);
    expect(await signsIn(broker, 'alice')).toBe(true);
    expect(existsSync(pathOf('broken', '.shut-out.json'))).toBe(false);
  });

  it('disables on every node while the file is not YAML, and writes that down once it is', async () => {
    const env = { CROSSREALM_ADMIN_TOKEN: TOKEN, DESK };
    const other = await startBroker({ folder: broker.folder, env });
    const [at, good] = ['/realms/garbled', read('garbled')];
    const garbled = `${good}\n]]: [`;
    const soon = (check) => vi.waitFor(check, { timeout: 10_000 });
    writeFileSync(pathOf('garbled'), garbled);
    await other.logged({ event: 'realm_broken', realm: 'garbled' });
    expect((await api.remove(`${at}/users/bob`)).body.code).toBe('realm_unreadable');
    expect((await api.change(`${at}/users/bob`, { enabled: false, claims: {} })).status).toBe(409);
    const { body, etag } = await api.get(`${at}/users/bob`);
    const tried = await api.put(`${at}/users/bob?dryRun=true`, { ...body, enabled: false }, etag);
    expect(tried.status).toBe(200);

    expect((await clientOf(broker, DESK).post(`${at}/users/alice/disable`)).body.changed).toBe(
      true,
    );
    const { browser } = await withToken(broker, TOKEN);
    const page = await browser.open(`${broker.url}/admin${at}/applications/old`);
    const form = await browser.open(page.$('a[href$="/edit"]').attr('href'));
    expect((await save(browser, form, { enabled: undefined })).text).toContain('Saved');
    expect((await api.get(`${at}/applications/old`)).body.enabled).toBe(false);
    expect((await api.post(`${at}/users/alice/enable`)).status).toBe(409);
    const expectShutOut = async (node) => {
      const status = () => clientOf(node).get(`${at}/applications/old/status`);
      await soon(async () => expect((await status()).body.status).toBe('disabled'));
      const outcomes = ['alice', 'bob'].map((username) => signsIn(node, username, 'garbled'));
      expect(await Promise.all(outcomes)).toEqual([false, true]);
    };
    for (const node of [broker, other]) await expectShutOut(node);
    expect(read('garbled')).toBe(garbled);

    writeFileSync(pathOf('garbled'), good);
    await soon(() => expect(existsSync(pathOf('garbled', '.shut-out-unwritten.json'))).toBe(false));
    expect(read('garbled').match(/enabled: false/g)).toHaveLength(2);
    for (const node of [broker, other]) await expectShutOut(node);
    expect((await api.post(`${at}/users/alice/enable`)).status).toBe(200);
    expect(await signsIn(broker, 'alice', 'garbled')).toBe(true);
  });

  it('keeps shut out whom a note names, when the broker starts on mended files', async () => {
    const shutOuts = [{ list: 'users', id: 'alice', how: 'disabled', by: 'token desk' }];
    const node = await startBroker({
      realms: { acme: { users: [ALICE] } },
      files: { 'acme/.shut-out-unwritten.json': JSON.stringify({ version: 1, shutOuts }) },
    });
    expect(await signsIn(node, 'alice', 'acme')).toBe(false);
  });
});

it('disables a user alone whose anchors others use', async () => {
  const users = async () =>
    (await api.get('/realms/shared/users')).body.items.map((one) => one.value);
  const [ann, ...others] = await users();
  await api.change('/realms/shared/users/ann', { enabled: false });
  expect(await users()).toEqual([{ ...ann, enabled: false }, ...others]);
});

it("lets a helpdesk disable an anchor in a broken file, and shows it none of the file's faults", async () => {
  const [desk, at] = [clientOf(broker, DESK), '/realms/helped/users'];
  writeFileSync(pathOf('helped'), `${read('helped')}name: \${UNSET}\n`);
  expect((await desk.post(`${at}/bob/disable`)).body.changed).toBe(true);
  const { items } = (await api.get(at)).body;
  const states = Object.fromEntries(items.map(({ id, value }) => [id, value.enabled]));
  expect(states).toEqual({ bob: false, ben: undefined });
  expectFault(await api.post(`${at}/bob/enable`), undefined, 'UNSET');
  const { status, body, text } = await desk.post(`${at}/bob/enable`);
  expect([status, body.faults]).toEqual([422, undefined]);
  expect(text).not.toContain('UNSET');
});

describe('deleting a peer', () => {
  it.each(['applications/first', 'trusted-idps/unused'])('works for the first: %s', async (one) => {
    expect((await api.remove(`/realms/acme/${one}`)).status).toBe(204);
  });

  it.each([
    ['trusted-idps/gh', 'wiki', 'Wiki uses this IdP'],
    ['applications/wiki', 'api', 'api uses this application as a delegate'],
  ])('is refused for %s, which %s names, before any confirmation', async (one, user, words) => {
    expectFault(await api.remove(`/realms/acme/${one}`), undefined, words);
    expect((await api.get(`/realms/acme/${one}/status`)).body.usedBy).toEqual([user]);
    const { browser } = await withToken(broker, TOKEN);
    const { $ } = await browser.open(`${broker.url}/admin/realms/acme/${one}/delete`);
    expect([$('.lead').text(), $('main form').length]).toEqual([expect.stringContaining(words), 0]);
  });
});

describe("a peer's status", () => {
  const at = '/realms/acme/trusted-idps';
  let server, xml;
  const endingIn = (days) =>
    withValidUntil(xml, new Date(Date.now() + days * 86_400_000).toISOString());

  beforeAll(async () => {
    xml = entityOf(await samlIdp({ key: newKeyPair({ type: 'P-256', days: 365 }) }));
    server = await startMockServer({
      '/soon': () => ({ body: endingIn(2) }),
      '/weekly': () => ({ body: endingIn(7) }),
    });
  });

  it.each([
    ['gone', 'failing', '404'],
    ['soon', 'warning', 'Metadata ends on'],
  ])('warns in the answer of metadata that is %s', async (id, status, words) => {
    const added = await api.post(at, { id, protocol: 'saml', metadata: `${server.url}/${id}` });
    const warnings = [expect.stringContaining(words)];
    expect([added.status, added.body.warnings]).toEqual([201, warnings]);
    expect((await api.get(`${at}/${id}/status`)).body).toEqual({ status, warnings, usedBy: [] });
    expect((await api.put(`${at}/${id}`, added.body, added.etag)).status).toBe(200);
  });

  it("takes a week's metadata from a URL without a word, and warns of a file of it", async () => {
    const weekly = { id: 'weekly', protocol: 'saml', metadata: `${server.url}/weekly` };
    expect((await api.post(at, weekly)).body).toEqual(weekly);
    expect((await api.get(`${at}/weekly/status`)).body.status).toBe('ready');
    const file = await api.post('/realms/acme/files', { kind: 'metadata', content: endingIn(7) });
    const { body } = await api.change(`${at}/weekly`, { metadata: file.body.name });
    expect(body.warnings).toEqual([expect.stringContaining('get a new file')]);
    const { warnings } = (await api.get('/realms/acme')).body;
    expect(warnings).toContainEqual(expect.stringContaining('weekly has metadata that expires'));
  });
});

it('init writes a file that only its owner can read', async () => {
  const cwd = scratchFolder({});
  await runCommand(['init'], { cwd });
  expect(statSync(join(cwd, 'realms/main/realm.yaml')).mode & 0o777).toBe(0o600);
});
