import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { oidcApplication, wsFedApplication } from '../../support/applications.ts';
import { ALICE } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { runCommand } from '../../support/commands.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { outcomeOf } from '../../support/outcomes.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { expectFault, expectProblem, startAdmin, wiki } from './client.ts';

const BY_HAND = `# The realm of Acme.
version: 1
name:   "Acme"     # as on the door

applications:
  # Bond's own.
  - id: 007
    protocol: oidc
    enabled: "true"
    replyUrls: [ "\${REPLY}" ]   # per stage
    claims: &usual [email, role]
    tokenLifetime: 1h # short

  - { id: 12345678901234567890123, protocol: oidc, replyUrls: [https://b.example/cb], claims: *usual }

# Nothing is trusted yet.
trustedIdps:
`;

const portal = oidcApplication();
let broker, api, pathOf, read;

beforeAll(async () => {
  ({ broker, api, pathOf, read } = await startAdmin({
    realms: {
      acme: { users: [ALICE], applications: [portal.settings] },
      hand: BY_HAND,
      anchors: BY_HAND,
      aliases: BY_HAND,
      windows: `\uFEFF${BY_HAND.replaceAll('\n', '\r\n')}`,
      apart: { users: 'users.yaml', applications: [wiki()] },
      linked: {},
      frozen: { applications: [wiki()] },
      broken: { applications: [wiki()] },
    },
    files: { 'apart/users.yaml': `# Staff\n${stringify([ALICE])}` },
    env: { REPLY: 'https://a.example/cb' },
  }));
});

async function signIn(application, realm, ...credentials) {
  const browser = new Browser();
  const page = await browser.open(await application.start(broker.realm(realm)));
  return page.forms.length > 0 && !page.code ? browser.signIn(page, ...credentials) : page;
}

it('deletes the applications that `init` wrote, from the first to the last', async () => {
  const folder = scratchFolder();
  await runCommand(['init', 'fresh'], { cwd: folder });
  const fresh = await startAdmin({ folder });
  for (const id of ['wsfed-app', 'saml-app', 'oidc-app']) {
    expect((await fresh.api.remove(`/realms/fresh/applications/${id}`)).status).toBe(204);
    expect(fresh.read('fresh')).not.toContain(id);
  }
});

describe('a change', () => {
  it('takes effect before it is answered', async () => {
    const application = wsFedApplication({ id: 'new' });
    const made = await api.post('/realms/acme/applications', application.settings);
    expect([made.status, made.headers.get('location')]).toEqual([201, 'applications/new']);
    expect(outcomeOf(await signIn(application, 'acme'))).toBe('token');

    await api.change('/realms/acme/applications/new', { enabled: false });
    expect(outcomeOf(await signIn(application, 'acme'))).toBe('application_disabled');

    expect((await api.remove('/realms/acme/applications/new')).status).toBe(204);
    expect(outcomeOf(await signIn(application, 'acme'))).toBe('application_unknown');
  });

  it('is logged with its admin and its fields, and no value', async () => {
    await api.change('/realms/acme/applications/portal', { name: 'Hush' });
    const entry = await broker.logged({ event: 'admin_change', target: 'applications/portal' });
    expect(entry).toMatchObject({
      admin: 'token CROSSREALM_ADMIN_TOKEN',
      action: 'replace',
      fields: 'name',
    });
    expect(JSON.stringify(broker.log)).not.toContain('Hush');
  });

  it('replaces the settings, and leaves the lists', async () => {
    const { body } = await api.change('/realms/acme/settings', { limits: { pendingLogins: 500 } });
    expect(body).toEqual({ version: '1', limits: { pendingLogins: 500 } });
    expect(outcomeOf(await signIn(portal, 'acme'))).toBe('token');
  });

  it('adds a user to their own file, with the password hashed', async () => {
    const before = read('apart');
    await api.post('/realms/apart/users', { username: 'zoë', password: 'in ${clear}' });
    expect(read('apart')).toBe(before);
    expect(read('apart', 'users.yaml')).toMatch(/^# Staff\n[^]*zoë'\n {2}password: '\$argon2id\$/);
    expect(outcomeOf(await signIn(wsFedApplication(), 'apart', 'zoë', 'in ${clear}'))).toBe(
      'token',
    );
    expect((await api.get('/realms/apart/users/ZOË')).body.username).toBe('zoë');
  });

  it('stores pasted metadata, which an application can then name', async () => {
    const content = await (await fetch(`${broker.realm('apart')}/saml/metadata`)).text();
    const { body } = await api.post('/realms/acme/files', { kind: 'metadata', content });
    expect(read('acme', body.name)).toBe(content);
    const idp = { id: 'apart', protocol: 'saml', metadata: body.name };
    expect((await api.post('/realms/acme/trusted-idps', idp)).status).toBe(201);
    expect((await api.remove('/realms/acme/trusted-idps/apart')).status).toBe(204);
  });

  it('stores a certificate without the private key that was pasted with it', async () => {
    const { key, certificate } = newKeyPair({ type: 'P-256' });
    const { body } = await api.post('/realms/acme/files', {
      kind: 'certificate',
      content: key + certificate,
    });
    expect(read('acme', body.name)).toBe(certificate);
  });
});

describe('a file written by hand', () => {
  it('is read as it is written, with real booleans', async () => {
    const { items } = (await api.get('/realms/hand/applications')).body;
    expect(items.map(({ id }) => id)).toEqual(['007', '12345678901234567890123']);
    expect(items[0].value).toMatchObject({ enabled: true, replyUrls: ['${REPLY}'] });
  });

  it('changes only where the value does', async () => {
    await api.change('/realms/hand/applications/007', { tokenLifetime: '2h', consent: true });
    await api.post('/realms/hand/trusted-idps', { id: 'gh', preset: 'github', clientId: '0042' });
    expect(read('hand')).toBe(
      BY_HAND.replace('1h # short', '2h # short\n    consent: true') +
        '  - id: gh\n    preset: github\n    clientId: 0042\n',
    );
  });

  it('keeps its line ends and its byte-order mark', async () => {
    const before = read('windows');
    await api.change('/realms/windows/applications/007', { name: 'Bond' });
    expect(read('windows')).toBe(before.replace('# short', '# short\r\n    name: Bond'));
  });

  it('keeps its mode, and the link that leads to it', async () => {
    renameSync(pathOf('linked'), pathOf('linked', 'real.yaml'));
    symlinkSync('real.yaml', pathOf('linked'));
    chmodSync(pathOf('linked'), 0o640);
    await api.post('/realms/linked/applications', wiki());
    expect(read('linked', 'real.yaml')).toContain('urn:test:wiki');
    expect(lstatSync(pathOf('linked')).isSymbolicLink()).toBe(true);
    expect(statSync(pathOf('linked')).mode & 0o777).toBe(0o640);
    expect(readdirSync(pathOf('linked', '.'))).toEqual(['real.yaml', 'realm.yaml']);
  });

  it('lets an alias be given a value of its own', async () => {
    await api.change('/realms/hand/applications/12345678901234567890123', { claims: ['email'] });
    expect(read('hand')).toMatch(/&usual \[email, role\][^]*claims: \[email\] }/);
  });

  it('refuses a change that an anchor would carry to another item', async () => {
    const path = '/realms/anchors/applications/007';
    expectProblem(await api.change(path, { claims: ['email'] }), 409, 'edit_by_hand');
    expect(read('anchors')).toBe(BY_HAND);
  });

  it('deletes an item whose anchor others use, and leaves those what they were', async () => {
    const all = async () => (await api.get('/realms/aliases/applications')).body.items;
    const others = (await all()).filter(({ id }) => id !== '007');
    expect((await api.remove('/realms/aliases/applications/007')).status).toBe(204);
    expect(await all()).toEqual(others);
  });
});

describe('refusals', () => {
  const path = '/realms/acme/applications';

  it('ties each fault to its field, and saves nothing', async () => {
    const before = read('acme');
    const reply = await api.post(
      path,
      wiki('bad', { claims: ['email', { name: 'x', value: '1 +' }] }),
    );
    expectFault(reply, 'claims[1].value', 'CEL');
    expectFault(await api.post(path, wiki('bad', { replyUrl: 'x' })), 'replyUrl', 'did you mean');
    expectFault(await api.post(path, wiki('bad', { id: undefined })), 'id', 'is missing');
    expect(read('acme')).toBe(before);
  });

  it('refuses to delete a trusted IdP that an application names', async () => {
    await api.post('/realms/linked/trusted-idps', { id: 'gh', preset: 'github', clientId: 'a' });
    await api.post('/realms/linked/applications', wiki('picky', { trustedIdps: ['gh'] }));
    expectFault(
      await api.remove('/realms/linked/trusted-idps/gh'),
      undefined,
      'picky uses this IdP',
    );
  });

  it('refuses a change while another writer holds the lock', async () => {
    mkdirSync(pathOf('anchors', 'realm.yaml.lock'));
    expectProblem(await api.post('/realms/anchors/applications', wiki()), 503, 'busy');
    expect(read('anchors')).toBe(BY_HAND);
  });

  it('refuses an id that is taken', async () => {
    expectProblem(await api.post(path, portal.settings), 409, 'item_exists');
    expectProblem(await api.post('/realms/acme/users', { username: 'ALICE' }), 409, 'item_exists');
  });

  it('refuses to change an id', async () => {
    expectFault(await api.change(`${path}/portal`, { id: 'door' }), 'id', 'cannot be changed');
  });

  it('refuses a number that JSON may have rounded', async () => {
    const body = '{ "id": "fb", "preset": "github", "clientId": 12345678901234567890 }';
    expectFault(await api.post('/realms/acme/trusted-idps', body), 'clientId', 'quote it');
  });

  it('refuses an empty password', async () => {
    expectFault(
      await api.change('/realms/acme/users/alice', { password: '' }),
      'password',
      'one line',
    );
  });

  it('refuses a list among the settings', async () => {
    expectFault(await api.change('/realms/acme/settings', { users: [] }), 'users', 'one by one');
  });

  it("refuses another realm's address", async () => {
    expectFault(
      await api.change('/realms/acme/settings', { url: broker.realm('hand') }),
      undefined,
      'same url',
    );
  });

  it.each(['metadata', 'certificate'])('refuses other text as %s', async (kind) => {
    expectFault(
      await api.post('/realms/acme/files', { kind, content: 'hello' }),
      kind,
      'cannot be used',
    );
  });

  it('refuses to write in a read-only folder, and still reads', async () => {
    chmodSync(pathOf('frozen', '.'), 0o555);
    const replies = [
      await api.change('/realms/frozen/applications/wiki', { name: 'Wiki' }),
      await api.post('/realms/frozen/files', { kind: 'metadata', content: 'x' }),
    ];
    const { body } = await api.get('/realms/frozen');
    chmodSync(pathOf('frozen', '.'), 0o755);
    for (const reply of replies) expectProblem(reply, 409, 'realm_read_only');
    expect(body.readOnly).toBe(true);
  });

  it('refuses to touch a file that is not YAML, and reports its fault', async () => {
    writeFileSync(pathOf('broken'), 'version: 1\nname: [\n');
    expectProblem(await api.post('/realms/broken/applications', wiki()), 409, 'realm_unreadable');
    await broker.logged({ event: 'realm_broken', realm: 'broken' });
    expect((await api.get('/realms/broken')).body.faults).toEqual([
      expect.stringMatching(/^realm\.yaml:\d/),
    ]);
  });
});
