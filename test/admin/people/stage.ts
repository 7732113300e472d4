import * as oidc from 'openid-client';
import { oidcApplication } from '../../support/applications.ts';
import { PASSWORD, PASSWORD_HASH } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { json, startMockServer } from '../../support/mock-server.ts';
import { visit } from '../../support/outcomes.ts';
import { samlIdp } from '../../support/upstreams.ts';
import { clientOf, startAdmin } from '../api/client.ts';
import { adminFile, withToken } from '../console/console.ts';

export const DESK = 'the-token-of-the-helpdesk-0123456789';
export const VIEWER = 'the-token-of-a-viewer-0123456789abc';
export const TOTP_SECRET = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';

export const user = (username, claims = {}, more = {}) => ({
  username,
  password: PASSWORD_HASH,
  claims: { email: `${username}@acme.example`, ...claims },
  ...more,
});

/** A directory with one user, dirk. */
function startDirectory() {
  const dirk = () => json({ username: 'dirk', claims: { email: 'dirk@acme.example' } });
  return startMockServer({
    '/dirk': dirk,
    '/self': ({ headers }) =>
      headers.authorization === `Basic ${btoa(`dirk:${PASSWORD}`)}` ? dirk() : { status: 401 },
  });
}

/** The realm acme, with users of every kind, and an application that has no back channel. */
export async function startStage({ users = [], realms, admins = [], files, ...options } = {}) {
  const [directory, idp] = await Promise.all([
    startDirectory(),
    samlIdp({ id: 'partner', name: 'Partner' }),
  ]);
  const portal = oidcApplication({ name: 'Portal', consent: true });
  const { broker, api, read } = await startAdmin({
    ...options,
    realms: {
      acme: {
        users,
        events: { keep: '1d' },
        limits: { failuresPerUserAndAddress: 2, wrongCodesPerUser: 2 },
        directories: [
          { type: 'stored' },
          { type: 'http', urls: [directory.url], lookupUsername: 'a', lookupPassword: 'b' },
        ],
        applications: [portal.settings],
        trustedIdps: [idp.settings],
      },
      ...realms,
    },
    files: {
      ...files,
      'admin.yaml': adminFile(
        { name: 'desk', token: '${DESK}', role: 'helpdesk' },
        { name: 'viewer', token: '${VIEWER}', role: 'viewer' },
        ...admins,
      ),
    },
    env: { DESK, VIEWER },
  });
  const realm = broker.realm('acme');
  const begin = async (browser, whr, params) =>
    browser.submit(await visit(portal, realm, params, browser), { whr });
  const offline = { scope: 'openid offline_access', prompt: 'consent' };

  return {
    broker,
    api,
    read,
    directory,
    desk: clientOf(broker, DESK),
    /** The page that follows a password. */
    tryPassword: async (name, password, browser = new Browser()) =>
      browser.signIn(await begin(browser, 'local'), name, password),
    /** A local user by her name, or else whom the trusted IdP vouches for. */
    async signIn(who) {
      const browser = new Browser();
      const isLocal = typeof who === 'string';
      if (!isLocal) idp.next = { assertion: who };
      const first = await begin(browser, isLocal ? 'local' : 'partner', offline);
      const consent = isLocal ? await browser.signIn(first, who) : first;
      const { name, value } = consent.$('button.primary').attr();
      const reply = await browser.submit(consent, { [name]: value });
      const { tokens } = await portal.accept(realm, reply);
      const client = await portal.client(realm);
      return { refresh: () => oidc.refreshTokenGrant(client, tokens.refresh_token) };
    },
    async consoleOf(token) {
      const { browser } = await withToken(broker, token);
      return {
        browser,
        open: (path, id = 'acme') => browser.open(`${broker.url}/admin/realms/${id}${path}`),
        /** Presses the first button whose text starts so. */
        press(page, label, fields = {}) {
          const { $ } = page;
          const button = $('main button')
            .toArray()
            .find((one) => $(one).text().startsWith(label));
          if (!button) throw new Error(`no button says ${label}: ${page.text}`);
          const form = page.forms[$('form').toArray().indexOf($(button).closest('form')[0])];
          const { name, value } = button.attribs;
          const all = { ...form.fields, ...(name && { [name]: value }), ...fields };
          return browser.send({ url: form.url, fields: all });
        },
      };
    },
  };
}

/** What the form that led to this page has done. */
export const said = ({ $ }) => $('.report-line').text().replace(/\s+/g, ' ').trim();
