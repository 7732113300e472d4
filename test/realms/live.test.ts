import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashSync } from '@node-rs/argon2';
import { refreshTokenGrant } from 'openid-client';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { stringify } from 'yaml';
import { oidcApplication } from '../support/applications.ts';
import { ALICE, PASSWORD, PASSWORD_HASH, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { outcomeOf, visit } from '../support/outcomes.ts';
import { writeFiles } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';
import { oauth2Idp } from '../support/upstreams.ts';

const portal = oidcApplication();
const yamlOf = (more = {}) =>
  stringify({ version: 1, users: [ALICE], applications: [portal.settings], ...more });
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 100 });

describe.skipIf(lacks('redis-server')).concurrent('a realm whose files change', () => {
  let nodes, idp;

  beforeAll(async () => {
    idp = await oauth2Idp();
    const first = await startBroker({ realms: { untouched: yamlOf() }, store: 'redis' });
    nodes = [
      first,
      await startBroker({ folder: first.folder, redis: first.redis, url: first.url }),
    ];
  });

  /** Adds a realm to the running nodes. `after` makes a change, and waits until both have logged it. */
  async function addRealm(id, files = { 'realm.yaml': yamlOf() }) {
    const folder = join(nodes[0].folder, 'realms', id);
    const entries = (node, event) =>
      node.log.filter((one) => one.realm === id && one.event === event);
    const after = async (change, event = 'realm_loaded') => {
      const counts = nodes.map((node) => entries(node, event).length);
      change();
      await eventually(() =>
        nodes.forEach((node, index) =>
          expect(entries(node, event).length).toBeGreaterThan(counts[index]),
        ),
      );
      return entries(nodes[0], event).at(-1);
    };
    await after(() => (typeof files === 'function' ? files(folder) : writeFiles(folder, files)));
    const save = (text, event) =>
      after(() => writeFileSync(join(folder, 'realm.yaml'), text), event);
    const pages = () =>
      Promise.all(
        nodes.map(({ port }) =>
          fetch(`http://127.0.0.1:${port}/realms/${id}/nothing`).then((page) => page.text()),
        ),
      );
    const expectName = async (name) =>
      (await pages()).forEach((html) => expect(html).toContain(`· ${name}</title>`));
    return { folder, realm: nodes[0].realm(id), after, save, expectName };
  }

  async function signedIn(realm, params = { whr: 'local' }) {
    const browser = new Browser();
    const page = await visit(portal, realm, params, browser);
    return {
      browser,
      ...(await portal.accept(realm, page.arrived ? page : await browser.signIn(page))),
    };
  }

  it('takes the edit on every node, keeps sessions and pending logins, and reloads no other realm', async () => {
    const { realm, save, expectName } = await addRealm('edited');
    const { browser } = await signedIn(realm);
    const waiting = new Browser();
    const form = await visit(portal, realm, {}, waiting);
    await save(
      yamlOf({ name: 'Second', users: [{ ...ALICE, claims: { email: 'new@acme.example' } }] }),
    );
    await expectName('Second');
    for (const reply of [await visit(portal, realm, {}, browser), await waiting.signIn(form)]) {
      expect((await portal.accept(realm, reply)).email).toBe('new@acme.example');
    }
    expect(nodes[0].log.filter((entry) => entry.realm === 'untouched')).toEqual([]);
  });

  it('follows an editor that saves by renaming', async () => {
    const { folder, after, expectName } = await addRealm('renamed');
    writeFileSync(join(folder, 'draft'), yamlOf({ name: 'Renamed' }));
    await after(() => renameSync(join(folder, 'draft'), join(folder, 'realm.yaml')));
    await expectName('Renamed');
  });

  it('follows a ConfigMap that swaps its link', async () => {
    const publish = (folder, version) => {
      writeFiles(folder, { [`..${version}/realm.yaml`]: yamlOf({ name: version }) });
      symlinkSync(`..${version}`, join(folder, '..next'));
      renameSync(join(folder, '..next'), join(folder, '..data'));
    };
    const { folder, after, expectName } = await addRealm('mounted', (at) => {
      mkdirSync(at);
      symlinkSync('..data/realm.yaml', join(at, 'realm.yaml'));
      publish(at, 'v1');
    });
    await after(() => publish(folder, 'v2'));
    await expectName('v2');
  });

  it('serves the last good version after a broken edit, says so, and recovers', async () => {
    const { realm, save, expectName } = await addRealm('broken');
    const metrics = async () => (await fetch(`${nodes[0].url}/metrics`)).text();
    const { detail } = await save('version: 1\nnmae: Broken\n', 'realm_broken');
    expect(detail).toMatch(/realm\.yaml:2: nmae .* did you mean "name"/);
    expect(await metrics()).toContain('crossrealm_realm_broken{realm="broken"} 1');
    expect((await signedIn(realm)).subject).toBe('alice');
    await save(yamlOf({ name: 'Mended' }));
    await expectName('Mended');
    expect(await metrics()).not.toContain('crossrealm_realm_broken{realm="broken"}');
  });

  it('loads by itself once a missing file appears', async () => {
    const { folder, realm, after, save } = await addRealm('late');
    await save(yamlOf({ users: 'users.yaml' }), 'realm_broken');
    const users = [{ username: 'dora', password: PASSWORD_HASH }];
    await after(() => writeFileSync(join(folder, 'users.yaml'), stringify(users)));
    const browser = new Browser();
    const reply = await browser.signIn(await visit(portal, realm, {}, browser), 'dora');
    expect((await portal.accept(realm, reply)).subject).toBe('dora');
  });

  it.each([
    ['user', 'local', { users: [{ ...ALICE, enabled: false }] }, 'Choose how to sign in'],
    ['application', 'local', { applications: [] }, 'application_unknown'],
    ['idp', 'oauth2-idp', { trustedIdps: [] }, 'Sign in'],
  ])(
    'issues no more tokens once the %s is disabled or removed',
    async (id, whr, change, outcome) => {
      const trustedIdps = [idp.settings];
      const { realm, save } = await addRealm(id, { 'realm.yaml': yamlOf({ trustedIdps }) });
      const { browser, tokens } = await signedIn(realm, { whr });
      await save(yamlOf({ trustedIdps, ...change }));
      expect(outcomeOf(await visit(portal, realm, {}, browser))).toBe(outcome);
      await expect(
        refreshTokenGrant(await portal.client(realm), tokens.refresh_token),
      ).rejects.toMatchObject({ status: expect.toBeOneOf([400, 401]) });
    },
  );

  it("ends a user's sessions, grants and STS tokens once their password changes", async () => {
    const { realm, save } = await addRealm('password');
    const online = await signedIn(realm);
    const offline = await signedIn(realm, { scope: 'openid offline_access', prompt: 'consent' });
    const askSts = (authorization) =>
      fetch(`${realm}/sts/token/jwt`, { headers: { authorization, accept: 'text/plain' } });
    const bearer = `Bearer ${await (await askSts(`Basic ${btoa(`alice:${PASSWORD}`)}`)).text()}`;
    expect((await askSts(bearer)).status).toBe(200);

    const password = hashSync('another', { memoryCost: 64, timeCost: 1 });
    await save(yamlOf({ users: [{ ...ALICE, password }] }));
    const form = await visit(portal, realm, {}, online.browser);
    expect(outcomeOf(form)).toBe('Sign in');
    expect(outcomeOf(await online.browser.signIn(form, 'alice', 'another'))).toBe('token');
    for (const { tokens } of [online, offline]) {
      await expect(
        refreshTokenGrant(await portal.client(realm), tokens.refresh_token),
      ).rejects.toMatchObject({ error: 'invalid_grant' });
    }
    expect(await (await askSts(bearer)).text()).toContain('credentials_invalid');
  });

  it("ends an IdP's sessions, grants and logins once its id goes to another provider", async () => {
    const withIdp = (more) => yamlOf({ trustedIdps: [{ ...idp.settings, ...more }] });
    const { realm, save } = await addRealm('reused', { 'realm.yaml': withIdp() });
    const whr = idp.settings.id;
    const { browser, tokens } = await signedIn(realm, { whr });
    const [waiting, start] = [new Browser(), await portal.start(realm, { whr })];
    const away = await waiting.open(start, { stopAt: /\/trusted-idps\// });

    await save(withIdp({ name: 'Renamed' }));
    expect(outcomeOf(await visit(portal, realm, {}, browser))).toBe('token');

    await save(
      withIdp({ profileUrl: idp.settings.profileUrl.replace(/:\d+/, `:${nodes[1].port}`) }),
    );
    expect(outcomeOf(await visit(portal, realm, {}, browser))).toBe('Choose how to sign in');
    expect(outcomeOf(await waiting.open(away.url))).toBe('login_other_idp');
    await expect(
      refreshTokenGrant(await portal.client(realm), tokens.refresh_token),
    ).rejects.toMatchObject({ error: 'invalid_grant' });
  });

  it('is served no more once its folder is gone', async () => {
    const { folder, after, expectName } = await addRealm('removed');
    await after(() => rmSync(folder, { recursive: true }), 'realm_removed');
    await expectName('Crossrealm');
  });

  it.each([
    ['western', '', 'Caf\xe9 \x96 M\xfcller', 'Café – Müller'],
    ['declared', '# encoding: windows-1251\n', '\xca\xe0\xf4\xe5', 'Кафе'],
  ])('reads a file in a legacy code page (%s)', async (id, comment, bytes, name) => {
    const file = Buffer.from(`${comment}version: 1\nname: ${bytes}\n`, 'latin1');
    await (await addRealm(id, { 'realm.yaml': file })).expectName(name);
  });
});
