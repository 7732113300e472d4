import { generateKeyPairSync } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication, samlApplication, wsFedApplication } from '../../support/applications.ts';
import { ALICE, realmsFolder, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { runCommand } from '../../support/commands.ts';
import { faultsOf } from '../../support/load-realm.ts';
import { outcomeOf, settingsOf, visit } from '../../support/outcomes.ts';
import { ceremonyOf, SecurityKey } from '../../support/security-key.ts';
import {
  addPasskey,
  atAccount,
  recover,
  SELF_SERVICE,
  someUsers,
  startAtLocalhost,
} from '../../support/self-service.ts';
import { samlIdp } from '../../support/upstreams.ts';
import { attributeOf, find, textOf } from '../../support/xmlsec.ts';

const MFA = 'https://refeds.org/profile/mfa';
const PHR = 'https://refeds.org/profile/mfa/phr';
const MICROSOFT_MFA = 'http://schemas.microsoft.com/claims/multipleauthn';
const local = { trustedIdps: ['local'] };
const apps = {
  portal: oidcApplication(local),
  crm: samlApplication(local),
  wiki: wsFedApplication({ ...local, tokenType: 'saml1.1' }),
  office: wsFedApplication({ ...local, id: 'office', tokenType: 'saml1.1', mfaName: 'microsoft' }),
  vault: oidcApplication({ ...local, id: 'vault', minimumMethod: 'passkey' }),
  payroll: oidcApplication({ id: 'payroll', minimumMethod: 'mfa', trustedIdps: ['saml-idp'] }),
  treasury: oidcApplication({
    id: 'treasury',
    minimumMethod: 'passkey',
    trustedIdps: ['saml-idp'],
  }),
};
const { portal, crm, wiki, office, vault, payroll, treasury } = apps;
let broker, realm, idp, key, codes, otherKey;

beforeAll(async () => {
  idp = await samlIdp();
  const acme = {
    account: SELF_SERVICE,
    users: someUsers(3),
    applications: settingsOf(apps),
    trustedIdps: [idp.settings],
  };
  const other = { account: SELF_SERVICE, users: someUsers(1), applications: [portal.settings] };
  broker = await startAtLocalhost({ realms: { acme, other } });
  realm = broker.realm('acme');
  ({ key, codes } = await addPasskey(realm, (await atAccount(realm, 'user0')).browser));
  otherKey = (await addPasskey(realm, (await atAccount(realm, 'user1')).browser)).key;
});

async function byPasskey(application, params = {}, twist = {}, shown = key) {
  const browser = new Browser();
  return shown.use(browser, await visit(application, realm, params, browser), twist);
}

async function afterPassword(application, params = {}) {
  const browser = new Browser();
  const page = await browser.signIn(await visit(application, realm, params, browser), 'user0');
  return { browser, page };
}

describe('a passkey by itself', () => {
  it('is offered with no username, and in the autofill of the username', async () => {
    const page = await visit(portal, realm);
    expect(ceremonyOf(page).publicKey).toMatchObject({
      rpId: 'localhost',
      userVerification: 'required',
      allowCredentials: [],
    });
    expect(page.$('#username').attr('autocomplete')).toBe('username webauthn');
  });

  it("is told of in each protocol's own words", async () => {
    const { claims } = await portal.accept(realm, await byPasskey(portal));
    expect(claims).toMatchObject({ sub: 'user0', acr: 'phr', amr: ['pop', 'mfa'] });
    const saml = await crm.accept(realm, await byPasskey(crm));
    expect(textOf(saml.xml, 'AuthnContextClassRef')).toBe(PHR);
    const { xml } = await wiki.accept(realm, await byPasskey(wiki));
    expect(attributeOf(xml, 'AuthenticationStatement', 'AuthenticationMethod')).toBe(PHR);
  });

  it('meets a request for MFA, and is then called that', async () => {
    const { claims } = await portal.accept(realm, await byPasskey(portal, { acr_values: MFA }));
    expect(claims.acr).toBe(MFA);
    const { xml } = await office.accept(realm, await byPasskey(office));
    expect(attributeOf(xml, 'AuthenticationStatement', 'AuthenticationMethod')).toBe(MICROSOFT_MFA);
  });

  it.each([
    ['was made for another site', { origin: 'https://acme.example' }],
    ['was made for another port', { origin: 'http://localhost:1' }],
    ['names another relying party', { rpId: 'acme.example' }],
    ['answers another challenge', { challenge: 'AAAA' }],
    ['was not unlocked by its user', { flags: 0x01 }],
    ['was made with nobody present', { flags: 0x04 }],
    ["has another user's handle", { userHandle: 'AAAA' }],
    ['has no user handle', { userHandle: null }],
    ['has a counter that went back', { counter: 1 }],
    [
      'is signed by another key',
      { key: generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey },
    ],
  ])('is refused if its answer %s', async (_why, twist) => {
    expect(outcomeOf(await byPasskey(portal, {}, twist))).toBe('passkey_invalid');
  });

  it.each(['', '{', 'null', '{"id":"a"}'])('is refused with the answer %j', async (answer) => {
    const browser = new Browser();
    const page = await visit(portal, realm, {}, browser);
    const reply = await browser.submit(page, { answer }, { action: '/passkey' });
    expect([reply.status, reply.code]).toEqual([401, 'passkey_invalid']);
  });

  it('is refused if its answer is played again in another login', async () => {
    const [own, thief] = [new Browser(), new Browser()];
    const answer = key.answer(await visit(portal, realm, {}, own));
    const page = await visit(portal, realm, {}, thief);
    expect((await thief.submit(page, { answer }, { action: '/passkey' })).code).toBe(
      'passkey_invalid',
    );
  });

  it("is refused if it is nobody's, or another realm's", async () => {
    expect(outcomeOf(await byPasskey(portal, {}, {}, new SecurityKey()))).toBe('passkey_unknown');
    const browser = new Browser();
    const page = await visit(portal, broker.realm('other'), {}, browser);
    expect(outcomeOf(await key.use(browser, page))).toBe('passkey_unknown');
  });
});

describe('a passkey after a password', () => {
  it('is asked for at every sign-in once she has one, and needs no PIN then', async () => {
    const { browser, page } = await afterPassword(portal);
    expect(page.title).toBe('Confirm with your passkey');
    expect(ceremonyOf(page).publicKey.allowCredentials).toEqual([
      { type: 'public-key', id: key.id.toString('base64url'), transports: ['usb'] },
    ]);
    const { claims } = await portal.accept(realm, await key.use(browser, page, { flags: 0x01 }));
    expect(claims).toMatchObject({ acr: 'phr', amr: ['pwd', 'pop', 'mfa'] });
  });

  it("is refused if it is another user's", async () => {
    const { browser, page } = await afterPassword(portal);
    expect(outcomeOf(await otherKey.use(browser, page))).toBe('passkey_unknown');
  });
});

describe('a demand for a phishing-resistant sign-in', () => {
  it.each([
    ['minimumMethod', vault, {}],
    ['acr_values', portal, { acr_values: 'phr' }],
    ['wauth', wiki, { wauth: PHR }],
  ])('by %s is met by a passkey, and not by a recovery code', async (_how, application, params) => {
    const { browser, page } = await afterPassword(application, params);
    expect(page.$('#recovery-code')).toHaveLength(0);
    expect(page.text).toContain('Replace it on your account page');
    const form = {
      ...page.forms[0],
      url: page.forms[0].url.replace('second-passkey', 'recovery-code'),
    };
    const again = await recover(browser, { forms: [form] }, codes[0]);
    expect(again.title).toBe('Confirm with your passkey');
    expect(outcomeOf(await key.use(browser, again))).toBe('token');
  });

  it('is not met by a session that a recovery code began', async () => {
    const { browser, page } = await afterPassword(portal);
    const { claims } = await portal.accept(realm, await recover(browser, page, codes[0]));
    expect(claims).toMatchObject({ acr: MFA, amr: ['pwd', 'otp', 'mfa'] });
    expect(outcomeOf(await visit(vault, realm, { prompt: 'none' }, browser))).toBe(
      'login_required',
    );
    expect(outcomeOf(await key.use(browser, await visit(vault, realm, {}, browser)))).toBe('token');
  });

  it('travels to a trusted IdP, and is checked on return', async () => {
    const asked = () => find(idp.lastRequest, 'AuthnContextClassRef').map((one) => one.textContent);
    idp.next = { assertion: { method: MFA } };
    expect(outcomeOf(await visit(treasury, realm))).not.toBe('token');
    expect(asked()).toEqual([PHR]);
    idp.next = { assertion: { method: PHR } };
    expect(outcomeOf(await visit(treasury, realm))).toBe('token');
    await visit(payroll, realm);
    expect(asked()).toEqual([MFA]);
  });
});

describe('a realm', () => {
  it('cannot demand passkeys without having them', async () => {
    const faults = await faultsOf({ acme: { applications: [vault.settings] } });
    expect(faults.join()).toContain('is a method only with "account: { passkeys: true }"');
  });

  it('without passkeys may give their names to a method of its own', async () => {
    const methods = {
      passkey: { level: 5, names: ['urn:acme:key'] },
      fido: { level: 4, names: ['phr'] },
    };
    expect(await faultsOf({ acme: { methods, applications: [vault.settings] } })).toEqual([]);
  });

  it('is warned if passkeys would meet a minimum that was meant for a method of its own', async () => {
    const applications = [{ ...portal.settings, minimumMethod: 'card' }];
    const warnings = async (more) => {
      const methods = { card: { level: 4, names: ['urn:acme:card'] }, ...more };
      const folder = realmsFolder({ acme: { account: SELF_SERVICE, methods, applications } });
      return (await runCommand(['check', '--realms', `${folder}/realms`])).stderr;
    };
    expect(await warnings()).toContain('a passkey is as strong as card');
    expect(await warnings({ passkey: { level: 4 } })).not.toContain('a passkey');
  });

  it('at an IP address offers none, for no browser would', async () => {
    const acme = { account: SELF_SERVICE, users: [ALICE], applications: [portal.settings] };
    const atAddress = await startBroker({ realms: { acme } });
    expect((await visit(portal, atAddress.realm('acme'))).$('[data-ceremony]')).toHaveLength(0);
  });
});
