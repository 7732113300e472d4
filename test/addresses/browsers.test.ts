import { beforeAll, describe, expect, it } from 'vitest';
import { samlApplication, wsFedApplication } from '../support/applications.ts';
import { ALICE, PASSWORD, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { faultsOf } from '../support/load-realm.ts';
import { authnRequest, postFields, redirectUrl, responseIn } from '../support/saml-requests.ts';
import { logoutRequest } from '../support/sign-out-messages.ts';
import {
  appliesTo,
  envelope,
  post,
  tokenRequest,
  usernameToken,
} from '../support/soap-messages.ts';
import { CAROL, samlIdp, wsFedIdp } from '../support/upstreams.ts';
import { attributeOf, find, publishedCertificate, textOf, verifyXml } from '../support/xmlsec.ts';

const METADATA = '/FederationMetadata/2007-06/FederationMetadata.xml';
const key = newKeyPair();
const launched = { idpInitiated: true, relayStateFromLink: true };
const wiki = wsFedApplication(launched);
const crm = samlApplication({
  ...launched,
  certificates: [key.certificateFile],
  identifiers: ['https://crm.example/sp'],
});
const site = (id, entityId, more) => wsFedApplication({ id, entityId, ...more }).settings;

let broker, realm, plain, partner, browser;

beforeAll(async () => {
  partner = await samlIdp({ replyPath: '/adfs/ls/' });
  const others = [await wsFedIdp({ replyPath: '/adfs/ls/' }), await samlIdp({ id: 'apart' })];
  const acme = {
    addresses: 'adfs',
    users: [ALICE],
    applications: [
      site('crm-too', crm.entityId),
      wiki.settings,
      crm.settings,
      site('hr', 'https://c.example/hr/', { identifiers: ['urn:acme:hr'], sts: true }),
      site('pay', 'https://c.example/hr/pay'),
      site('old', 'https://c.example/hr/old', { enabled: false }),
      site('tenant', 'https://t.example/?t=1'),
    ],
    trustedIdps: [partner, ...others].map(({ settings }) => settings),
  };
  broker = await startBroker({
    realms: { acme, plain: { users: [ALICE], applications: [wiki.settings] } },
  });
  [realm, plain] = [broker.realm('acme'), broker.realm('plain')];
  browser = await signedIn();
});

const signInUrl = (wtrealm, more, path = '/adfs/ls/', at = realm) =>
  `${at}${path}?${new URLSearchParams({ wa: 'wsignin1.0', wtrealm, ...more })}`;

async function signedIn() {
  const one = new Browser();
  await one.signIn(await one.open(signInUrl(wiki.entityId, { whr: 'local' })));
  return one;
}

describe('/adfs/ls/', () => {
  it.for(['/adfs/ls/', '/adfs/ls', '/ADFS/Ls/'])('serves both protocols at %s', async (path) => {
    const { xml } = await wiki.accept(
      realm,
      await browser.open(signInUrl(wiki.entityId, {}, path)),
    );
    expect(textOf(xml, 'Issuer')).toBe(`${realm}/adfs/services/trust`);

    const request = (more) => authnRequest(realm, crm, { Destination: realm + path, ...more });
    const redirected = redirectUrl(realm, request(), { key }).replace('/saml?', `${path}?`);
    for (const reply of [
      await browser.open(redirected),
      await browser.post(realm + path, postFields(request({ key }))),
    ])
      expect(textOf(responseIn(reply), 'NameID')).toBe('alice');
  });

  it.for([
    ['/saml', '/adfs/ls/'],
    ['/adfs/ls/', '/saml'],
  ])('refuses a request that is signed for %s at %s', async ([named, used]) => {
    const xml = authnRequest(realm, crm, { Destination: realm + named, key });
    expect((await browser.post(realm + used, postFields(xml))).code).toBe('destination_mismatch');
  });

  it('shows a page for a body that is no form', async () => {
    const response = await fetch(`${realm}/adfs/ls/`, { method: 'POST', body: '{}' });
    expect([response.status, await response.text()]).toEqual([
      400,
      expect.stringContaining('request_invalid'),
    ]);
  });

  it.for(['saml-idp', 'wsfed-idp'])('takes the reply of the partner %s', async (whr) => {
    const reply = await new Browser().open(signInUrl(wiki.entityId, { whr }));
    expect((await wiki.accept(realm, reply)).subject).toContain(CAROL.subject);
  });

  it('refuses the reply of a partner that has an address of its own', async () => {
    const one = new Browser();
    const url = signInUrl(wiki.entityId, { whr: 'apart' });
    const { params } = await one.open(url, { stopAt: /callback/ });
    expect((await one.post(`${realm}/adfs/ls/`, params)).code).toBe('destination_mismatch');
  });

  it("takes a partner's sign-out request, if it is signed", async () => {
    const one = new Browser();
    const url = signInUrl(wiki.entityId, { whr: 'saml-idp' });
    await one.open(url);
    const destination = `${realm}/adfs/ls/`;
    const facts = { issuer: partner.entityId, destination, subject: CAROL.subject };
    const send = (more) => one.post(destination, postFields(logoutRequest({ ...facts, ...more })));
    const isSignedIn = async () =>
      Boolean((await one.open(signInUrl(wiki.entityId), { stopAt: /sso/ })).params?.wresult);
    expect([(await send()).code, await isSignedIn()]).toEqual(['signature_missing', true]);
    await send({ key: partner.key });
    expect(await isSignedIn()).toBe(false);
  });

  it.for([
    '/adfs/ls/',
    '/adfs/metadata',
    '/adfs/ls/IdpInitiatedSignOn.aspx',
    '/adfs/services/trust/mex',
  ])('has no %s in a realm without the setting', async (path) => {
    expect((await browser.open(signInUrl(wiki.entityId, {}, path, plain))).status).toBe(404);
  });
});

describe('the metadata', () => {
  it("is one signed document with four roles, at AD FS's addresses", async () => {
    const xml = await (await fetch(realm + METADATA.toLowerCase())).text();
    expect(verifyXml(xml, await publishedCertificate(realm + METADATA))).toEqual([
      'EntityDescriptor',
    ]);
    expect(attributeOf(xml, 'EntityDescriptor', 'entityID')).toBe(`${realm}/adfs/services/trust`);
    const roles = ['RoleDescriptor', 'SPSSODescriptor', 'IDPSSODescriptor'];
    expect(roles.map((role) => find(xml, role).length)).toEqual([2, 1, 1]);
    const addresses = xml.split(realm).map((rest) => /^[^"<]*/.exec(rest)[0]);
    expect([...new Set(addresses.slice(1))].toSorted()).toEqual([
      '/adfs/ls/',
      '/adfs/services/trust',
      '/adfs/services/trust/13/usernamemixed',
      '/adfs/services/trust/mex',
    ]);
  });
});

describe('an identifier', () => {
  it.for([
    ['https://c.example/hr', 'hr', 'https://c.example/hr/'],
    ['HTTPS://C.example/hr/web?m=t', 'hr', 'https://c.example/hr/'],
    ['https://c.example/hr/payroll', 'hr', 'https://c.example/hr/'],
    ['https://c.example/hr/pay/2024', 'pay', 'https://c.example/hr/pay'],
    ['urn:acme:hr:web', 'hr', 'urn:acme:hr'],
    ['https://t.example/a?t=1', 'tenant', 'https://t.example/?t=1'],
  ])('matches %s to %s, with the registered one as the audience', async ([name, id, audience]) => {
    const { url, params } = await browser.open(signInUrl(name));
    expect(url).toBe(`https://${id}.example/signin-wsfed`);
    expect(textOf(params.wresult, 'Audience')).toBe(audience);
  });

  it.for([
    'https://c.example/hrweb',
    'https://c.example/HR',
    'https://c.example',
    'http://c.example/hr',
    'https://t.example:8443/?t=1',
    'https://t.example/?t=2',
    'urn:acme:hrweb',
  ])('does not match %s', async (name) => {
    expect((await browser.open(signInUrl(name))).code).toBe('application_unknown');
  });

  it('does not fall back from a disabled application to a shorter one', async () => {
    const page = await browser.open(signInUrl('https://c.example/hr/old/x'));
    expect(page.code).toBe('application_disabled');
  });

  it('is no reply address', async () => {
    const name = 'https://c.example/hr/web';
    const page = await browser.open(signInUrl(name, { wreply: name }));
    expect(page.code).toBe('reply_url_unregistered');
  });

  it('is matched exactly without the setting', async () => {
    const page = await browser.open(signInUrl(`${wiki.entityId}:x`, {}, '/federation', plain));
    expect(page.code).toBe('application_unknown');
  });

  it("is matched in a SAML request's issuer", async () => {
    const xml = authnRequest(realm, { entityId: 'https://crm.example/sp/eu' });
    const reply = await browser.open(redirectUrl(realm, xml));
    expect(textOf(responseIn(reply), 'Audience')).toBe('https://crm.example/sp');
  });

  it("is matched in WS-Trust's AppliesTo, at the address that the message names", async () => {
    const url = `${realm}/adfs/services/trust/13/UsernameMixed`;
    const credentials = usernameToken('alice', PASSWORD);
    const parts = { credentials, body: tokenRequest(appliesTo('urn:acme:hr:web')) };
    expect(textOf((await post(url, envelope(url, parts))).xml, 'Audience')).toBe('urn:acme:hr');
    const elsewhere = envelope(`${realm}/sts/trust/13/usernamemixed`, parts);
    expect((await post(url, elsewhere)).code).toBe('destination_mismatch');
  });

  it('belongs to one application, and needs the setting', async () => {
    const applications = [site('a', 'urn:a'), site('b', 'urn:b', { identifiers: ['URN:a:'] })];
    expect((await faultsOf({ acme: { addresses: 'adfs', applications } })).join()).toContain(
      'names a too',
    );
    const faults = await faultsOf({ acme: { applications, trustedIdps: [partner.settings] } });
    expect(faults.filter((one) => one.includes('needs "addresses: adfs"'))).toHaveLength(2);
  });
});

describe('IdpInitiatedSignOn.aspx', () => {
  const open = (query) =>
    browser.open(`${realm}/adfs/ls/idpinitiatedsignon.aspx?${new URLSearchParams(query)}`);
  const pair = (fields) => String(new URLSearchParams(fields));

  it.for(['loginToRp', 'LoginToRP'])('launches the application that %s names', async (name) => {
    expect(textOf(responseIn(await open({ [name]: crm.entityId })), 'NameID')).toBe('alice');
  });

  it('unwraps one layer of a nested RelayState', async () => {
    const inner = pair({ RPID: 'urn:next', RelayState: '/a?b=c&d' });
    const { params } = await open({ RelayState: pair({ RPID: crm.entityId, RelayState: inner }) });
    expect(params.RelayState).toBe(inner);
    const reply = await open({ RelayState: pair({ RPID: wiki.entityId, wctx: 'ru=/a' }) });
    expect(reply.params.wctx).toBe('ru=/a');
  });

  it.for([
    ['https://c.example/hr', 'unsolicited_refused'],
    ['urn:nobody', 'application_unknown'],
  ])('refuses %s', async ([loginToRp, code]) => {
    expect((await open({ loginToRp })).code).toBe(code);
  });

  it("leads to the user's page if it names none", async () => {
    expect((await open({})).url).toBe(`${realm}/`);
  });
});
