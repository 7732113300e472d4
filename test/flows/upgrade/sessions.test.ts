import { expect } from 'vitest';
import { certify, newAuthority, SIGNER } from '../../support/pki.ts';
import { oidcApplication, samlApplication, wsFedApplication } from '../../support/applications.ts';
import { code, SECRET } from '../../support/authenticator.ts';
import { ALICE } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { json, startMockServer } from '../../support/mock-server.ts';
import { outcomeOf, settingsOf, visit } from '../../support/outcomes.ts';
import { basic, user } from '../../support/sts.ts';
import { oidcIdp, samlIdp } from '../../support/upstreams.ts';
import { adminOf, afterPassword, changePassword, saidTo } from './clients.ts';
import { describeUpgrade } from './upgrade.ts';

const applications = {
  portal: oidcApplication(),
  crm: samlApplication({ nameIdFormat: 'persistent' }),
  wiki: wsFedApplication(),
};
const { portal } = applications;
const bank = oidcApplication({ id: 'bank', minimumMethod: 'mfa' });
const root = newAuthority('Root');
const card = certify(root, {
  subject: '/CN=cardholder',
  extensions: [...SIGNER, 'extendedKeyUsage=clientAuth'],
});

const idps = await Promise.all([
  samlIdp(),
  oidcIdp(),
  oidcIdp({ id: 'joined', federation: 'identity' }),
]);
const staff = {
  dora: { username: 'dora', claims: { email: 'dora@acme.example' } },
  leaver: { username: 'leaver' },
};
const directory = await startMockServer({
  '/users/dora': () => json(staff.dora),
  '/users/leaver': () => json(staff.leaver),
  '/users/self': ({ headers }) => {
    const found = Object.values(staff).find((one) => headers.authorization === basic(one.username));
    return found ? json(found) : { status: 401 };
  },
});

const acme = {
  users: [
    ALICE,
    user('careful', { totpSecret: SECRET, requireTotp: true }),
    user('climber', { totpSecret: SECRET }),
    user('changer'),
    user('returner'),
    user('ended'),
    { username: 'carol', claims: { email: 'carol@acme.example' } },
    { username: 'cardholder' },
  ],
  directories: [
    { type: 'http', urls: [`${directory.url}/users`], lookupUsername: 'a', lookupPassword: 'b' },
  ],
  clientCertificates: { certificates: ['ca.pem'], username: 'claims.cn' },
  applications: settingsOf({ ...applications, bank }),
  trustedIdps: settingsOf(idps),
};

const byPassword = (name) => async (realm) => (await afterPassword(portal, realm, name)).browser;

const through = (whr) => async (realm) => {
  const browser = new Browser();
  const idp = idps.find(({ settings }) => settings.id === whr);
  idp.next = { idToken: { amr: ['pwd', 'otp', 'mfa'] } };
  await visit(portal, realm, { whr }, browser);
  return browser;
};

async function byPasswordAndCode(realm) {
  const { browser, page } = await afterPassword(portal, realm, 'careful');
  await browser.submit(page, { code: code() });
  return browser;
}

async function byCertificate(realm) {
  const browser = new Browser();
  const page = await visit(portal, realm, { whr: 'local' }, browser);
  const headers = { 'client-cert': `:${card.base64}:` };
  await browser.submit(page, {}, { action: '/certificate', headers });
  return browser;
}

const WAYS = {
  'a password': { signIn: byPassword('alice'), says: { sub: 'alice', amr: ['pwd'] } },
  'a password and a code': {
    signIn: byPasswordAndCode,
    says: { sub: 'careful', amr: ['pwd', 'otp', 'mfa'] },
  },
  'a certificate': { signIn: byCertificate, says: { sub: 'cardholder' } },
  "an HTTP directory's password": {
    signIn: byPassword('dora'),
    says: { email: 'dora@acme.example' },
  },
  'a SAML IdP': { signIn: through('saml-idp'), says: { sub: 'saml-idp:carol' } },
  'an OIDC IdP': { signIn: through('oidc-idp'), says: { sub: 'oidc-idp:carol' } },
  'identity federation': {
    signIn: through('joined'),
    says: { sub: 'carol', email: 'carol@acme.example' },
  },
};

/** With the IdPs' requests counted, since they would sign carol in again unasked. */
async function saidToEach(realm, browser) {
  const said = {};
  const trips = () => idps.flatMap((idp) => idp.requests).filter(isSignIn).length;
  const before = trips();
  for (const [id, application] of Object.entries(applications))
    said[id] = await saidTo(application, realm, await visit(application, realm, {}, browser));
  expect(trips()).toBe(before);
  return said;
}

const isSignIn = ({ path }) => ['/sso', '/authorize'].includes(path);

const passively = async (realm, browser) =>
  outcomeOf(await visit(portal, realm, { prompt: 'none' }, browser));

const configure = () => ({
  realms: { acme },
  files: { 'acme/ca.pem': root.certificate },
  args: ['--trusted-proxies', '127.0.0.1', '--client-cert-header', 'Client-Cert'],
});

describeUpgrade('a session', configure, (story) => {
  for (const [way, { signIn, says }] of Object.entries(WAYS)) {
    story(`from ${way} gives tokens that say the same`, async ({ realm, upgrade }) => {
      const browser = await signIn(realm);
      const before = await saidToEach(realm, browser);
      expect(before.portal).toMatchObject({
        ...says,
        auth_time: expect.any(Number),
        sid: expect.any(String),
      });
      await upgrade();
      expect(await saidToEach(realm, browser)).toEqual(before);
    });
  }

  story("shows the same on the user's page", async ({ realm, upgrade }) => {
    const browser = await byPassword('alice')(realm);
    const before = await browser.open(`${realm}/`);
    expect(before.title).toContain('Hello');
    await upgrade();
    const after = await browser.open(`${realm}/`);
    const shown = ({ $ }) => $('h1, .lead, h2, li, dt, dd').text();
    expect(shown(after)).toBe(shown(before));
  });

  story('steps up by a code alone, and stays the same session', async ({ realm, upgrade }) => {
    const { browser, page } = await afterPassword(portal, realm, 'climber');
    const { sid } = await saidTo(portal, realm, page);
    await upgrade();
    await browser.submit(await visit(bank, realm, {}, browser), { code: code() });
    const after = await saidTo(portal, realm, await visit(portal, realm, {}, browser));
    expect(after).toMatchObject({ sid, amr: ['pwd', 'otp', 'mfa'] });
  });

  story('is kept when its user gives the password again', async ({ realm, upgrade }) => {
    const { browser, page } = await afterPassword(portal, realm, 'alice');
    const { sid } = await saidTo(portal, realm, page);
    await upgrade();
    const form = await visit(portal, realm, { prompt: 'login', whr: 'local' }, browser);
    expect(await saidTo(portal, realm, await browser.signIn(form))).toMatchObject({ sid });
  });

  story('ends if the password is changed before its next use', async (site) => {
    const browser = await byPassword('changer')(site.realm);
    expect(await passively(site.realm, browser)).toBe('token');
    await site.upgrade();
    await changePassword(site, 'changer');
    expect(await passively(site.realm, browser)).toBe('login_required');
  });

  story('ends if the password is changed after its next use', async (site) => {
    const browser = await byPassword('returner')(site.realm);
    await site.upgrade();
    expect(await passively(site.realm, browser)).toBe('token');
    await changePassword(site, 'returner');
    expect(await passively(site.realm, browser)).toBe('login_required');
  });

  story('ends when its directory disables the user', async ({ realm, upgrade }) => {
    const browser = await byPassword('leaver')(realm);
    await upgrade();
    expect(await passively(realm, browser)).toBe('token');
    staff.leaver.enabled = false;
    expect(await passively(realm, browser)).toBe('login_required');
  });

  story('is listed as before, and an admin can end it', async (site) => {
    const [admin, path] = [adminOf(site), '/realms/acme/sessions?subject=ended'];
    const browser = await byPassword('ended')(site.realm);
    const { items } = (await admin.get(path)).body;
    await site.upgrade();
    expect((await admin.get(path)).body.items).toMatchObject(items);
    expect((await admin.delete(path)).body).toEqual({ ended: 1 });
    expect(await passively(site.realm, browser)).toBe('login_required');
  });
});
