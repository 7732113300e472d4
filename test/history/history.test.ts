import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { clientOf, expectProblem, KEPT, startAdmin, TOKEN } from '../admin/api/client.ts';
import { adminFile, withToken } from '../admin/console/console.ts';
import { ALICE, BOB, PASSWORD_HASH } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { byHand, historyOf } from './stage.ts';

const env = {
  EDITOR: 'an-editor-of-some-realms-0123456789',
  VIEWER: 'a-viewer-of-all-the-realms-0123456789',
  SECRET: 'what-the-variable-holds',
};
const portal = (more) => ({
  id: 'portal',
  protocol: 'oidc',
  clientSecret: 'the-first-secret',
  replyUrls: ['http://127.0.0.1:1/callback'],
  ...more,
});
const partner = (more) => ({
  id: 'partner',
  protocol: 'oauth2',
  clientId: 'broker',
  clientSecret: '${SECRET}',
  authorizationUrl: 'http://127.0.0.1:1/authorize',
  tokenUrl: 'http://127.0.0.1:1/token',
  profileUrl: 'http://127.0.0.1:1/me',
  subjectClaim: 'id',
  ...more,
});
const svg = (id) => `<svg xmlns="http://www.w3.org/2000/svg" id="${id}"/>`;
const [oldKey, newKey] = [newKeyPair(), newKeyPair()];
const pem = ({ keyFile }) => readFileSync(keyFile, 'utf8');
const yaml = (realm) => stringify({ version: 1, ...realm });

let broker, api, pathOf, read, editor;
beforeAll(async () => {
  ({ broker, api, pathOf, read } = await startAdmin({
    env,
    realms: {
      acme: { users: 'users.yaml', logo: 'logo.svg', applications: [portal()] },
      keyed: { keys: { signing: { key: 'signing.key', certificate: 'signing.crt' } } },
      guarded: {},
      neighbour: { users: '../guarded/shared.yaml' },
    },
    files: {
      'acme/users.yaml': stringify([ALICE, BOB]),
      'acme/logo.svg': svg('first'),
      'keyed/signing.key': pem(oldKey),
      'keyed/signing.crt': readFileSync(oldKey.certificateFile),
      'guarded/shared.yaml': stringify([ALICE]),
      'outside.svg': svg('outside'),
      'admin.yaml': adminFile(
        { name: 'editor', token: '${EDITOR}', role: 'editor', realms: ['guarded'] },
        { name: 'viewer', token: '${VIEWER}', role: 'viewer' },
      ),
    },
  }));
  editor = clientOf(broker, env.EDITOR);
});

const edit = (realm, content, name) => byHand(broker, realm, pathOf(realm, name), content);

describe('history', () => {
  let history, first;
  beforeAll(async () => {
    history = historyOf(api, 'acme');
    first = await history.newest();
  });

  it('has who changed what, by the API or by hand, and no version for an edit that changed nothing', async () => {
    await api.change('/realms/acme/applications/portal', { name: 'Portal' });
    await api.change('/realms/acme/applications/portal', { name: 'Portal' });
    await edit('acme', svg('second'), 'logo.svg');
    const [logo, named, ...rest] = await history.list();
    expect(rest).toEqual([first]);
    expect(logo).not.toHaveProperty('by');
    expect((await history.get(logo.id)).body.files).toEqual([
      { name: 'logo.svg', change: 'changed' },
    ]);
    expect((await history.get(named.id)).body).toMatchObject({
      by: 'token CROSSREALM_ADMIN_TOKEN',
      summary: 'Changed the application portal',
      previous: first.id,
      differences: [{ target: 'applications/portal', setting: 'name', after: 'Portal' }],
    });
  });

  it('does not blame an admin for an edit by hand that no watcher had seen', async () => {
    writeFileSync(pathOf('acme'), `${read('acme')}name: By hand\n`);
    await api.change('/realms/acme/users/bob', { claims: { role: 'Sales' } });
    const [admins, hands] = await Promise.all(
      (await history.list()).slice(0, 2).map(async ({ id }) => (await history.get(id)).body),
    );
    expect(new Set(admins.differences.map(({ target }) => target))).toEqual(new Set(['users/bob']));
    expect([hands.by, hands.differences[0].after]).toEqual([undefined, 'By hand']);
  });

  it('shows that a secret changed, and no secret, comment or broken file', async () => {
    await api.change('/realms/acme/applications/portal', { clientSecret: 'the-second-secret' });
    expect((await history.get((await history.newest()).id)).body.differences).toMatchObject([
      { setting: 'clientSecret', before: KEPT, after: KEPT, secretChanged: true },
    ]);
    const good = `${read('acme')}# the-commented-secret\n`;
    await edit('acme', good);
    const count = (await history.list()).length;
    await edit('acme', `${good}the-stray-secret\n`);
    expect(await history.list()).toHaveLength(count);
    const texts = [(await history.foresee(first.id)).text];
    for (const { id } of await history.list()) texts.push((await history.get(id)).text);
    expect(texts.join()).not.toMatch(/the-\w+-secret|argon2/);
    await edit('acme', good);
  });

  it('restores a version with its files, names what comes back, and revives no session', async () => {
    const browser = new Browser();
    const account = `${broker.realm('acme')}/account`;
    await browser.signIn(await browser.open(account), 'bob');
    const isSignedIn = async () => (await browser.open(account)).$('[type=password]').length === 0;
    expect(await isSignedIn()).toBe(true);
    await api.change('/realms/acme/users/bob', { enabled: false });
    await api.change('/realms/acme/users/alice', { password: 'another long password' });
    await api.change('/realms/acme/settings', { logo: undefined });
    rmSync(pathOf('acme', 'logo.svg'));

    const before = await history.list();
    const foreseen = await history.foresee(first.id);
    const dry = await api.post(`/realms/acme/history/${first.id}/restore?dryRun=true`);
    expect(dry.body).toHaveProperty('gains');
    expect([foreseen.body.restored, await history.list()]).toEqual([false, before]);
    const { body } = await history.restore(first.id, foreseen.etag);
    expect(body).toEqual({ ...foreseen.body, restored: true });
    expect(body.accessBack.map(({ target }) => target)).toEqual(['users/alice', 'users/bob']);
    expect(body.secretsRolledBack).toEqual([
      { target: 'applications/portal', setting: 'clientSecret' },
      { target: 'users/alice', setting: 'password' },
    ]);
    expect(read('acme', 'users.yaml')).toBe(stringify([ALICE, BOB]));
    expect(read('acme', 'logo.svg')).toBe(svg('first'));
    expect(await isSignedIn()).toBe(false);
    expect((await history.restore(first.id, foreseen.etag)).body.restored).toBe(false);
    const [restored, ...rest] = await history.list();
    expect([restored.summary, rest]).toEqual([expect.stringMatching(/^Restored/), before]);
  });

  it('restores over a broken file, as a version of its own', async () => {
    const [good, last] = [read('acme'), await history.newest()];
    await edit('acme', 'version: [');
    expect((await history.restore(last.id)).body).toMatchObject({ overwritesFaults: true });
    expect(read('acme')).toBe(good);
    expect((await history.list())[1]).toEqual(last);
  });

  it('asks in the console, and again if the files have changed meanwhile', async () => {
    await api.remove('/realms/acme/users/bob');
    const { browser } = await withToken(broker, TOKEN);
    const page = await browser.open(`${broker.url}/admin/realms/acme/history/${first.id}/restore`);
    expect(page.$('.caution').text()).toMatch(/User bob is there again.*User bob: password/s);
    expect(page.$('#effect')).toHaveLength(1);
    await api.remove('/realms/acme/applications/portal');
    const again = await browser.submit(page, {}, { action: '/restore' });
    expect([again.status, read('acme').includes('portal')]).toEqual([412, false]);
    expect(again.$('.caution').text()).toContain('Application portal is there again');
    const done = await browser.submit(again, {}, { action: '/restore' });
    expect(done.$('.done').text()).toContain('Restored');
    expect(done.$('#versions li').first().text()).toContain('Restored the version of');
  });

  it("keeps a copy of a file that it overwrites and today's settings do not name", async () => {
    await api.change('/realms/acme/settings', { logo: undefined });
    rmSync(pathOf('acme', 'logo.svg'));
    writeFileSync(pathOf('acme', 'logo.svg'), svg('draft'), { mode: 0o600 });
    expect((await history.restore(first.id)).body.written).toContain('logo.svg.kept-1');
    const contents = ['logo.svg', 'logo.svg.kept-1'].map((name) => read('acme', name));
    expect(contents).toEqual([svg('first'), svg('draft')]);
    expect(statSync(pathOf('acme', 'logo.svg.kept-1')).mode & 0o777).toBe(0o600);
  });

  it('neither keeps nor restores a private key', async () => {
    const keyed = historyOf(api, 'keyed');
    const { id } = await keyed.newest();
    writeFileSync(pathOf('keyed', 'signing.crt'), readFileSync(newKey.certificateFile));
    await edit('keyed', pem(newKey), 'signing.key');
    expect((await keyed.restore(id)).body).toMatchObject({
      restored: false,
      left: ['signing.crt', 'signing.key'],
    });
    expect(read('keyed', 'signing.key')).toBe(pem(newKey));
    expect(statSync(`${broker.folder}/data/keyed/records.jsonl`).size).toBeLessThan(6000);
  });

  it('begins with the admin who made the realm', async () => {
    await api.post('/realms', { id: 'made' });
    expect(await historyOf(api, 'made').list()).toMatchObject([
      { by: 'token CROSSREALM_ADMIN_TOKEN', summary: 'Made the realm' },
    ]);
  });

  it('is read by viewers of the realm, and restored by its editors', async () => {
    const viewer = historyOf(clientOf(broker, env.VIEWER), 'acme');
    expect((await viewer.get(first.id)).status).toBe(200);
    expectProblem(await viewer.restore(first.id), 403, 'admin_forbidden');
    expectProblem(await historyOf(editor, 'acme').get(first.id), 403, 'admin_forbidden');
    expectProblem(await historyOf(editor, 'guarded').restore(first.id), 404, 'not_found');
    expectProblem(await history.get('zzzzzzzzzzzzzzzz'), 404, 'not_found');
  });
});

describe('a restore refuses what an edit could not do:', () => {
  it.each([
    ['another url', { url: 'http://127.0.0.1:1/elsewhere' }, {}, 403, 'no editor of all realms'],
    ['a variable', { applications: [portal({ name: '${SECRET}' })] }, {}, 422, 'variable'],
    [
      "another address for a variable's secret",
      { trustedIdps: [partner({ tokenUrl: 'http://127.0.0.1:2/token' })] },
      { trustedIdps: [partner()] },
      422,
      'where it is sent',
    ],
    ['a file outside the folder', { logo: '../outside.svg' }, {}, 422, 'inside the realm'],
    ["another realm's users", { users: '../acme/users.yaml' }, {}, 403, 'no editor of acme'],
    ['users that another realm reads', { users: 'shared.yaml' }, {}, 403, 'no editor of neighbour'],
  ])('%s', async (_name, then, now, status, words) => {
    const history = historyOf(editor, 'guarded');
    await edit('guarded', yaml(then));
    const { id } = await history.newest();
    await edit('guarded', yaml(now));
    const reply = await history.restore(id);
    expect([reply.status, reply.text]).toEqual([status, expect.stringContaining(words)]);
    expect(reply.text).not.toContain(env.SECRET);
    expect(read('guarded')).toBe(yaml(now));
  });

  it('a write to a file that another realm reads', async () => {
    const history = historyOf(editor, 'guarded');
    await edit('guarded', yaml({ users: 'shared.yaml' }));
    const { id } = await history.newest();
    await edit(
      'guarded',
      stringify([{ username: 'carol', password: PASSWORD_HASH }]),
      'shared.yaml',
    );
    expectProblem(await history.restore(id), 403, 'admin_forbidden');
    expect(read('guarded', 'shared.yaml')).toContain('carol');
  });

  it('a write to a file outside the folder, which it leaves', async () => {
    const history = historyOf(editor, 'guarded');
    await edit('guarded', yaml({ logo: '../outside.svg' }));
    const { id } = await history.newest();
    await edit('guarded', svg('later'), '../outside.svg');
    expect((await history.restore(id)).body).toMatchObject({
      written: [],
      left: ['../outside.svg'],
    });
    expect(read('guarded', '../outside.svg')).toBe(svg('later'));
  });
});
