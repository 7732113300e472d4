import { ALICE, BOB, PASSWORD, PASSWORD_HASH } from '../../support/broker.ts';
import {
  claimsIn,
  oidcApplication,
  samlApplication,
  wsFedApplication,
} from '../../support/applications.ts';
import { Browser } from '../../support/browser.ts';
import { startMockServer } from '../../support/mock-server.ts';
import { oidcIdp } from '../../support/upstreams.ts';
import { textOf } from '../../support/xmlsec.ts';
import { startAdmin } from '../api/client.ts';

export const byText = (one, other) => one.localeCompare(other);

export const SAM = { username: 'sam', passwordHash: PASSWORD_HASH, claims: { role: 'Admin' } };

export const PROFILES = {
  carol: { role: ['Admin', 'User'], department: 'Sales' },
  dave: { role: 'User', department: 'Legal' },
};

/** Realms that each have users in the file, room for stored ones, and a trusted IdP. */
export async function startStage(realms, options = {}) {
  const idp = await oidcIdp({ id: 'partner', claims: ['email', 'role'] });
  // Ending a user's access tells her applications, so they need an address here.
  const { url: origin } = await startMockServer({ '/signin-wsfed': () => ({}) });
  const arrive = { stopAt: new RegExp(`^${origin}/`) };
  const applications = {
    wiki: wsFedApplication({ origin, claims: ['role'] }),
    crm: samlApplication({ origin, claims: ['role'], allow: '"Admin" in claims.role' }),
    portal: oidcApplication({ origin, claims: ['role'] }),
  };
  const usual = {
    users: [ALICE, BOB],
    directories: [{ type: 'stored' }],
    applications: Object.values(applications).map(({ settings }) => settings),
    trustedIdps: [idp.settings],
  };
  const whole = Object.entries(realms).map(([id, realm]) => [id, { ...usual, ...realm }]);
  const admin = await startAdmin({ ...options, realms: Object.fromEntries(whole) });

  /** A real sign-in: what the application gets, or nothing. A user with a profile is the IdP's. */
  async function signIn(
    realm,
    user,
    id,
    { browser = new Browser(), profile = PROFILES[user] } = {},
  ) {
    const [url, application] = [admin.broker.realm(realm), applications[id]];
    idp.next = profile && { idToken: { sub: user }, profile: { sub: user, ...profile } };
    let page = await browser.open(await application.start(url), arrive);
    const whr = profile ? 'partner' : 'local';
    if (page.$?.(`button[value=${whr}]`).length) page = await browser.submit(page, { whr }, arrive);
    if (!profile && page.$?.('#password').length)
      page = await browser.signIn(page, user, PASSWORD, arrive);
    const { wresult, SAMLResponse = '' } = page.params ?? {};
    const xml = wresult ?? Buffer.from(SAMLResponse, 'base64').toString();
    const subject = xml && (textOf(xml, 'NameID') ?? textOf(xml, 'NameIdentifier'));
    if (!subject) return undefined;
    const { role = [], department = [] } = claimsIn(xml);
    const sorted = (values) => values.map(String).toSorted(byText);
    return { subject, role: sorted(role), department: sorted(department) };
  }

  /** Sends an edit: these fields of an item, or with none its deletion. */
  async function edit(realm, item, fields, query = '') {
    const path = `/realms/${realm}/${item}`;
    const { body, etag } = await admin.api.get(path);
    if (!fields) return admin.api.delete(path + query, etag);
    return admin.api.put(path + query, { ...body, ...fields }, etag);
  }

  const effectOf = async (realm, item, fields) => {
    const reply = await edit(realm, item, fields, '?dryRun=true');
    if (reply.status !== 200) throw new Error(reply.text);
    return reply.body;
  };
  return { ...admin, idp, signIn, edit, effectOf };
}

export const named = (rows) => rows.map((row) => `${row.user} ${row.application}`).toSorted(byText);
