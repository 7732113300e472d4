import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE, BOB, PASSWORD_HASH, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { freePort } from '../../support/ports.ts';
import { adminFile, signedIn, TOKEN, toRealm, withToken } from './console.ts';

const user = (username, role = []) => ({ ...BOB, username, claims: { role } });
const SAMPLE_SALT = Buffer.from('crossrealm-sample').toString('base64').replace(/=+$/, '');
const SAMPLE_HASH = PASSWORD_HASH.split('$').with(4, SAMPLE_SALT).join('$');
const TEAM_TOKEN = 'the-token-of-the-team-and-no-other';
const ADMINS = [
  { realm: 'acme', subject: 'alice', role: 'editor' },
  { realm: 'acme', allow: '"Auditor" in claims.role', role: 'viewer', realms: ['shop'] },
  { realm: 'far', subject: 'alice', role: 'viewer' },
  { name: 'team', token: '${TEAM_TOKEN}', role: 'editor', realms: ['acme', 'shop', 'partner'] },
];

let broker;
const at = (path) => `${broker.url}/admin${path}`;
const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });
const setAdmins = (text) => writeFileSync(join(broker.folder, 'realms/admin.yaml'), text);

beforeAll(async () => {
  const port = await freePort();
  const issuer = `http://127.0.0.1:${port}/realms/partner/oidc`;
  broker = await startBroker({
    port,
    realms: {
      acme: { users: [ALICE, BOB, user('vera', ['Auditor'])] },
      far: {
        url: `http://localhost:${port}/far`,
        users: [ALICE],
        trustedIdps: [{ id: 'partner', protocol: 'oidc', issuer, clientId: 'far', enabled: false }],
      },
      partner: {},
      shop: {
        users: [
          ALICE,
          { ...BOB, username: 'plain', claims: { ...BOB.claims, group: [], name: '' } },
          { username: 'sample', password: SAMPLE_HASH },
        ],
      },
    },
    files: { 'admin.yaml': adminFile(...ADMINS) },
    // So that `output` holds all that the process prints.
    ownProcess: true,
    env: { TEAM_TOKEN, CROSSREALM_ADMIN_TOKEN: TOKEN },
  });
});

describe("the user's page", () => {
  it('has no row for a claim with no value', async () => {
    const browser = new Browser();
    const { $ } = await browser.signIn(await browser.open(`${broker.realm('shop')}/`), 'plain');
    expect(
      $('.facts dd')
        .toArray()
        .map((row) => $(row).text()),
    ).toEqual(['plain', BOB.claims.email]);
  });
});

describe('a warning', () => {
  it('shows a command as code', async () => {
    const { browser } = await withToken(broker);
    const { $ } = await browser.open(at('/realms/shop'));
    expect($('.caution code').text()).toBe('crossrealm hash-password');
    expect($('.caution').text()).toContain('make new ones with crossrealm hash-password');
  });
});

describe('signing in through a realm', () => {
  it('returns to the page that was asked for', async () => {
    const browser = new Browser();
    const page = await browser.signIn(await toRealm(broker, browser, 'acme', '/realms/shop'));
    expect(page.url).toBe(at('/realms/shop'));
  });

  it.each(['/../realms/acme/', '.other.example/'])('does not return to %s', async (next) => {
    const browser = new Browser();
    const path = `/sign-in?${new URLSearchParams({ next })}`;
    expect((await browser.signIn(await toRealm(broker, browser, 'acme', path))).url).toBe(at(''));
  });

  it('works for a realm on another host', async () => {
    expect((await signedIn(broker, 'alice', 'far')).page.title).toBe('Realms');
  });

  it('refuses a user who is no admin, and lets another sign in', async () => {
    const { browser, page } = await signedIn(broker, 'bob');
    expect([page.status, page.code]).toEqual([403, 'admin_unknown']);
    const again = await browser.open(page.$('a:contains("through acme")').attr('href'));
    expect((await browser.signIn(again, 'alice')).title).toBe('Realms');
  });

  it('gives no ticket at a realm that has no admins', async () => {
    const page = await new Browser().open(`${broker.realm('shop')}/console-ticket?browser=x`);
    expect(page.code).toBe('not_found');
  });

  async function ticketFor(browser) {
    const form = await toRealm(broker, browser, 'acme');
    return (await browser.signIn(form, 'alice', undefined, { stopAt: /ticket=/ })).url;
  }

  it('refuses a ticket in another browser', async () => {
    const ticket = await ticketFor(new Browser());
    expect((await new Browser().open(ticket)).code).toBe('login_other_browser');
  });

  it('refuses a ticket the second time', async () => {
    const browser = new Browser();
    const ticket = await ticketFor(browser);
    expect((await browser.open(ticket)).title).toBe('Realms');
    expect((await browser.open(ticket)).code).toBe('login_expired');
  });

  it("ends with the realm's session", async () => {
    const { browser } = await signedIn(broker, 'alice');
    await browser.submit(
      await browser.open(`${broker.realm('acme')}/`),
      {},
      { action: 'sign-out' },
    );
    expect((await browser.open(at(''))).title).toBe('Sign in to the console');
  });

  it('leaves a copy of the cookie useless after sign-out', async () => {
    const { browser, page } = await signedIn(broker, 'alice');
    const copy = Object.assign(new Browser(), { jar: await browser.jar.clone() });
    await browser.submit(page, {}, { action: 'sign-out' });
    expect((await copy.open(at(''))).title).toBe('Sign in to the console');
  });
});

describe('rights', () => {
  it('shows a viewer their realms only, with nothing to change', async () => {
    const { browser, page } = await signedIn(broker, 'vera');
    expect(page.$('.tiles li')).toHaveLength(1);
    expect((await browser.open(at('/realms/shop'))).$('#read-only').text()).toContain('viewer');
    for (const path of ['/realms/acme', '/realms/none', '/realms/acme/traces'])
      expect((await browser.open(at(path))).code).toBe('admin_forbidden');
    const fields = { ...page.forms[1].fields, subject: 'alice', protocol: 'saml', etag: 'x' };
    const peer = ['edit', 'delete', 'secret'].map((action) => `applications/a/${action}`);
    for (const path of ['sessions', 'add/applications', 'add/applications/read', ...peer]) {
      const answer = await browser.send({ url: at(`/realms/shop/${path}`), fields });
      expect(answer.code, path).toBe('admin_forbidden');
    }
  });

  it.each([
    ['shop', 'no admin signs in through', undefined],
    ['acme', 'greater admins sign in through', 'admin_forbidden'],
    ['partner', "greater admins' realm trusts", 'admin_forbidden'],
  ])('answers an editor of %s, which %s, with %s', async (realm, _why, code) => {
    const url = at(`/realms/${realm}/add/applications`);
    const page = await new Browser().open(url, bearer(TEAM_TOKEN));
    expect([page.status, page.code]).toEqual([code ? 403 : 200, code]);
  });

  it('offers to end sessions only where the editor may', async () => {
    const offers = async (realm) => {
      const url = at(`/realms/${realm}/sessions?subject=alice`);
      return (await new Browser().open(url, bearer(TEAM_TOKEN))).text.includes('End every');
    };
    expect([await offers('shop'), await offers('acme')]).toEqual([true, false]);
  });

  it('names the admin in the log of a refusal', async () => {
    await new Browser().open(at('/realms/far'), bearer(TEAM_TOKEN));
    const entry = await broker.logged({ detail: 'token team is no viewer of far' });
    expect(entry).toMatchObject({ code: 'admin_forbidden', admin: 'token team' });
  });

  it.each([{}, { csrf: 'wrong' }])('refuses a change with the form %j', async (csrf) => {
    const { browser } = await withToken(broker);
    const fields = { subject: 'alice', ...csrf };
    const page = await browser.send({ url: at('/realms/acme/sessions'), fields });
    expect(page.code).toBe('csrf_failed');
  });

  it('refuses a token that another site posts', async () => {
    expect((await new Browser().post(at('/sign-in'), { token: TOKEN })).code).toBe('csrf_failed');
  });
});

describe('an edit of admin.yaml', () => {
  it('shuts out a removed user and a removed token at once', async () => {
    const sessions = [await signedIn(broker, 'vera'), await withToken(broker, TEAM_TOKEN)];
    setAdmins(adminFile(ADMINS[0]));
    for (const { browser, page } of sessions) {
      expect(page.title).toBe('Realms');
      expect((await browser.open(at(''))).title).toBe('Sign in to the console');
    }
  });

  it('leaves the last good list in force if it is broken, and says so', async () => {
    setAdmins(adminFile({ ...ADMINS[0], role: 'owner' }));
    const { page } = await signedIn(broker, 'alice');
    expect(page.text).toContain(
      'admin.yaml:5: admins[0].role must be one of: viewer, helpdesk, editor',
    );
    await broker.logged({ event: 'admins_broken' });
  });
});

// Last, since it shuts this address out.
it('refuses wrong tokens, and after ten of them the right one too', async () => {
  for (let count = 0; count < 10; count++)
    expect((await withToken(broker, `wrong-${count}`)).page.code).toBe('admin_token_invalid');
  expect((await new Browser().open(at(''), bearer(TOKEN))).code).toBe('credentials_throttled');
  expect(broker.output.join()).not.toContain(TOKEN);
});
