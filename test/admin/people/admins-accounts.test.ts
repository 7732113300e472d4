import { beforeAll, describe, expect, it } from 'vitest';
import { PASSWORD_HASH } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { freePort } from '../../support/ports.ts';
import { clientOf, startAdmin } from '../api/client.ts';
import { adminFile, toRealm } from '../console/console.ts';

const DESK = 'the-token-of-the-helpdesk-0123456789';
const TEAM = 'the-token-of-the-team-and-no-other-1';

const user = (username, claims = {}, more = {}) => ({
  username,
  password: PASSWORD_HASH,
  claims: { email: `${username}@acme.example`, ...claims },
  ...more,
});

/** For each realm of users: an admin of the realm `<its id>-ops`, which trusts it, and that trust. */
const TRUSTED = {
  named: [{ subject: 'up:olga' }],
  mailed: [{ subject: 'up:olga@acme.example' }],
  local: [{ allow: 'source == "local" && "Admin" in claims.role' }],
  own: [{ subject: 'olga' }],
  ruled: [{ allow: '"Admin" in claims.role' }],
  either: [{ allow: 'source == "local" || "Admin" in claims.role' }],
  opaque: [{ subject: 'up:Zk3vQ8' }],
  computed: [{ subject: 'up:olga' }, { subjectClaim: 'name' }],
  linked: [{ subject: 'olga' }, { federation: 'identity' }],
};

describe("a helpdesk and admins' own accounts", () => {
  let broker, desk, editor;

  beforeAll(async () => {
    const port = await freePort();
    const trusting = (id, more) => {
      const base = `http://127.0.0.1:${port}/realms/${id}/oidc`;
      const urls = { authorizationUrl: `${base}/auth`, tokenUrl: `${base}/token` };
      const idp = { id: 'up', protocol: 'oauth2', clientId: 'ops', profileUrl: `${base}/me` };
      return { trustedIdps: [{ ...idp, ...urls, subjectClaim: 'sub', ...more }] };
    };
    const users = [user('olga'), user('bob')];
    const pairs = Object.entries(TRUSTED).flatMap(([id, [, more]]) => [
      [id, { users }],
      [`${id}-ops`, trusting(id, more)],
    ]);
    ({ broker, api: editor } = await startAdmin({
      port,
      realms: {
        staff: {
          ...trusting('elsewhere', { federation: 'identity' }),
          users: [
            ...users,
            user('vera'),
            user('hugo'),
            user('mia', { role: 'Strong' }),
            user('lena', { role: 'Linked' }),
            user('dora', { role: 'Strong' }, { enabled: false }),
          ],
        },
        ...Object.fromEntries(pairs),
        far: { users },
        between: trusting('far'),
        'far-ops': trusting('between'),
      },
      files: {
        'admin.yaml': adminFile(
          { realm: 'staff', subject: 'Olga', role: 'editor' },
          { realm: 'staff', subject: 'vera', role: 'viewer', realms: ['far'] },
          { realm: 'staff', subject: 'hugo', role: 'helpdesk' },
          {
            realm: 'staff',
            allow: 'claims.role[0] == "Strong" && method == "mfa"',
            role: 'editor',
          },
          { realm: 'staff', allow: '"Linked" in claims.role && source == "up"', role: 'editor' },
          ...Object.entries(TRUSTED).map(([id, [who]]) => ({
            realm: `${id}-ops`,
            ...who,
            role: 'editor',
          })),
          { realm: 'far-ops', subject: 'up:up:olga', role: 'editor' },
          { name: 'desk', token: '${DESK}', role: 'helpdesk' },
          { name: 'team', token: '${TEAM}', role: 'editor', realms: ['staff'] },
        ),
      },
      env: { DESK, TEAM },
    }));
    desk = clientOf(broker, DESK);
  });

  const reset = async (realm, name, api = desk) =>
    (await api.post(`/realms/${realm}/users/${name}/reset`)).status;

  it('helps a user of a realm that admins sign in through, for whom a rule fails', async () => {
    expect(await reset('staff', 'bob')).toBe(200);
  });

  it.each([
    ['OLGA', 'who is listed in another case'],
    ['vera', 'a viewer of another realm'],
    ['hugo', 'another helpdesk'],
    ['mia', 'an admin only after a second factor'],
    ['lena', 'an admin only by way of a trusted IdP'],
    ['dora', 'an admin once she is enabled'],
  ])('does nothing to %s, %s', async (name) => {
    const acts = [
      ['POST', `users/${name}/reset`],
      ['POST', `users/${name}/invitation`],
      ['DELETE', `users/${name}/factors`],
      ['DELETE', `users/${name}/factors/any`],
      ...['sessions', 'grants', 'access'].map((what) => [
        'DELETE',
        `${what}?subject=${name}@acme.example`,
      ]),
    ];
    for (const [method, path] of acts)
      expect((await desk.send(method, `/realms/staff/${path}`)).status, path).toBe(403);
  });

  it('ends no single session of an admin, whom `subject: Olga` has let in as olga', async () => {
    const browser = new Browser();
    const choice = await toRealm(broker, browser, 'staff');
    const { name, value } = choice.$('.choices button').attr();
    const form = await browser.submit(choice, { [name]: value });
    const page = await browser.signIn(form, 'olga');
    expect(page.title).toBe('Realms');
    const [{ id }] = (await desk.get('/realms/staff/sessions?subject=olga')).body.items;
    expect((await desk.delete(`/realms/staff/sessions/${id}`)).status).toBe(403);
    expect((await editor.delete(`/realms/staff/sessions/${id}`)).status).toBeLessThan(300);
  });

  it.each([
    ['named', 403, 200],
    ['mailed', 403, 200],
    ['local', 200, 200],
    ['own', 200, 200],
    ['ruled', 403, 403],
    ['either', 403, 403],
    ['opaque', 403, 403],
    ['computed', 403, 403],
    ['linked', 403, 403],
    ['far', 403, 403],
  ])("in %s, which an admins' realm trusts, gets %i for olga and %i for bob", async (id, ...is) => {
    expect([await reset(id, 'olga'), await reset(id, 'bob')]).toEqual(is);
  });

  it('gives nothing new to an editor of a realm that greater admins sign in through', async () => {
    expect(await reset('staff', 'bob', clientOf(broker, TEAM))).toBe(403);
  });
});
