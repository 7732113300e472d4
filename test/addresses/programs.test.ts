import { createHash, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import {
  createRemoteJWKSet,
  decodeJwt,
  exportJWK,
  generateKeyPair,
  jwtVerify,
  SignJWT,
} from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { byHand } from '../history/stage.ts';
import { mockKerberos } from '../standing/settings/mock-kerberos.ts';
import { ALICE, BOB, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { faultsOf } from '../support/load-realm.ts';
import { callAs } from '../support/saml-requests.ts';
import { envelope, ORDERS, post, usernameToken } from '../support/soap-messages.ts';
import { find } from '../support/xmlsec.ts';

const API = 'https://orders.example/';
const redirect_uri = 'https://portal.example/callback';
const api = { ...ORDERS, claims: ['role'], allow: 'subject == "alice"', tokenLifetime: '10m' };
const portal = {
  settings: {
    id: 'portal',
    protocol: 'oidc',
    clientSecret: 'the secret of the portal',
    replyUrls: [redirect_uri],
    grants: ['authorization_code', 'refresh_token', 'client_credentials'],
    claims: ['email'],
    dpop: 'optional',
    apis: [
      { audience: API, scopes: ['read', 'write'], application: 'orders' },
      { audience: 'microsoft:identityserver:stock' },
      { audience: 'urn:acme:vault', application: 'vault' },
      { audience: 'urn:acme:echo', application: 'echo' },
    ],
  },
};
const vault = { ...ORDERS, id: 'vault', entityId: 'urn:acme:vault', mfaRules: 'mfa.rules' };
const echo = { ...ORDERS, id: 'echo', entityId: 'urn:acme:echo', rules: 'echo.rules' };
const ECHO_RULE = `c:[Type =~ "x-ms-(client-ip|endpoint-absolute-path)$"] => issue(Type = "seen", Value = c.Value);`;
const MFA_RULE = `=> issue(Type = "http://schemas.microsoft.com/ws/2008/06/identity/claims/authenticationmethod", Value = "http://schemas.microsoft.com/claims/multipleauthn");`;

let broker, realm, kerberos, acme, key, jwk;

beforeAll(async () => {
  kerberos = mockKerberos();
  key = await generateKeyPair('ES256');
  jwk = await exportJWK(key.publicKey);
  const daemon = {
    id: 'daemon',
    protocol: 'oidc',
    jwks: 'daemon.json',
    grants: ['client_credentials'],
    apis: [{ audience: API }],
  };
  acme = {
    addresses: 'adfs',
    users: [ALICE, { ...BOB, username: 'carl' }],
    account: { oneTimeCodes: true },
    kerberos: kerberos.settings,
    applications: [portal.settings, daemon, vault, echo, api],
  };
  broker = await startBroker({
    realms: { acme, plain: { kerberos: kerberos.settings }, bare: { addresses: 'adfs' } },
    files: {
      'acme/daemon.json': JSON.stringify({ keys: [jwk] }),
      'acme/mfa.rules': MFA_RULE,
      'acme/echo.rules': ECHO_RULE,
    },
  });
  realm = broker.realm('acme');
});

const token = (fields, headers) => callAs(portal, `${realm}/adfs/oauth2/token`, fields, headers);
const own = (fields, headers) => token({ grant_type: 'client_credentials', ...fields }, headers);

async function authorize(fields, username = 'alice') {
  const query = new URLSearchParams({
    client_id: 'portal',
    response_type: 'code',
    redirect_uri,
    ...fields,
  });
  const browser = new Browser();
  const page = await browser.open(`${realm}/adfs/oauth2/authorize/?${query}`);
  if (page.arrived) return page;
  return browser.submit(page, { username, password: 'correct horse' }, { action: '/password' });
}

async function tokensFor(fields) {
  const { params } = await authorize(fields);
  return token({ grant_type: 'authorization_code', code: params.code, redirect_uri });
}

describe("OAuth at AD FS's addresses", () => {
  it('is described with both issuers', async () => {
    const response = await fetch(`${realm}/adfs/.well-known/openid-configuration`);
    expect(await response.json()).toMatchObject({
      issuer: `${realm}/adfs`,
      access_token_issuer: `${realm}/adfs/services/trust`,
      authorization_endpoint: `${realm}/adfs/oauth2/authorize`,
      token_endpoint: `${realm}/adfs/oauth2/token`,
      device_authorization_endpoint: `${realm}/adfs/oauth2/devicecode`,
      end_session_endpoint: `${realm}/adfs/oauth2/logout`,
      userinfo_endpoint: `${realm}/adfs/userinfo`,
      jwks_uri: `${realm}/adfs/discovery/keys`,
    });
  });

  it.for([
    { resource: 'https://orders.example', scope: 'openid read' },
    { scope: 'openid https://orders.example/read' },
  ])("shapes the access token by the API's application, for %o", async (fields) => {
    const { access_token, id_token } = await tokensFor(fields);
    const keys = createRemoteJWKSet(new URL(`${realm}/adfs/discovery/keys`));
    const id = await jwtVerify(id_token, keys, { issuer: `${realm}/adfs` });
    const issuer = `${realm}/adfs/services/trust`;
    const { payload } = await jwtVerify(access_token, keys, { issuer, audience: API });
    expect(payload).toMatchObject({ appid: 'portal', scp: 'read' });
    const tells = (claims) =>
      ['Admin', 'alice@acme'].map((one) => JSON.stringify(claims).includes(one));
    expect([tells(payload), tells(id.payload)]).toEqual([
      [true, false],
      [false, true],
    ]);
    expect(payload.exp - payload.iat).toBe(600);
    const headers = { authorization: `Bearer ${access_token}` };
    expect((await (await fetch(`${realm}/adfs/userinfo`, { headers })).json()).sub).toBe('alice');
  });

  it.for([{ resource: 'stock' }, { resource: 'stock', scope: 'openid' }])(
    'takes a resource that is no URI, in %o',
    async (fields) => {
      expect(decodeJwt((await tokensFor(fields)).access_token).aud).toBe(
        'microsoft:identityserver:stock',
      );
    },
  );

  it("takes AD FS's default resource for none", async () => {
    const tokens = await tokensFor({ resource: 'urn:microsoft:userinfo', scope: 'openid' });
    expect(decodeJwt(tokens.id_token).sub).toBe('alice');
  });

  it("refuses a user whom the API's application does not admit", async () => {
    expect((await authorize({ resource: API })).params.code).toBeDefined();
    expect((await authorize({ scope: 'openid' }, 'carl')).params.code).toBeDefined();
    expect((await authorize({ resource: API }, 'carl')).params.error).toBe('access_denied');
  });

  it("asks for the second factor that the API's rules demand", async () => {
    const page = await authorize({ resource: 'urn:acme:vault' });
    expect(page.text ?? page.params).toMatch(/authenticator|one-time code/i);
  });

  it("tells the API's rules where the user was, and that she came by OAuth", async () => {
    const { access_token } = await tokensFor({ resource: 'urn:acme:echo' });
    expect(decodeJwt(access_token).seen).toEqual(['127.0.0.1', '/adfs/oauth2/authorize/']);
  });

  it.for([{ resource: 'urn:acme:orders' }, { scope: 'https://orders.example.net/.default' }])(
    'refuses a resource that the client is not permitted: %o',
    async (fields) => {
      expect((await own(fields)).error).toBe('invalid_target');
      expect((await authorize(fields)).params.error).toBe('invalid_target');
    },
  );

  it("gives all of an API's scopes for .default, and answers in the client's spelling", async () => {
    expect((await own({ scope: `${API}.default` })).scope).toBe(`read write ${API}.default`);
  });

  const signed = (claims, header) =>
    new SignJWT({ jti: randomUUID(), ...claims })
      .setProtectedHeader({ alg: 'ES256', ...header })
      .setIssuedAt()
      .setExpirationTime('1m')
      .sign(key.privateKey);

  it.for([
    ['/adfs', 200],
    ['/adfs/oauth2/token', 200],
    ['/adfs/ls/', 401],
  ])('answers a client assertion for %s with %i', async ([path, status]) => {
    const reply = await callAs({ settings: { id: 'daemon' } }, `${realm}/adfs/oauth2/token`, {
      grant_type: 'client_credentials',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await signed({ iss: 'daemon', sub: 'daemon', aud: realm + path }),
    });
    expect(reply.status).toBe(status);
  });

  it('holds a DPoP proof to the address that was used', async () => {
    const proof = async (htm, path, more) => ({
      dpop: await signed({ htm, htu: realm + path, ...more }, { typ: 'dpop+jwt', jwk }),
    });
    expect((await own({}, await proof('POST', '/oidc/token'))).error).toBe('invalid_dpop_proof');
    const { code } = (await authorize({ scope: 'openid' })).params;
    const { access_token } = await token(
      { grant_type: 'authorization_code', code, redirect_uri },
      await proof('POST', '/adfs/oauth2/token'),
    );
    const ath = createHash('sha256').update(access_token).digest('base64url');
    const headers = {
      authorization: `DPoP ${access_token}`,
      ...(await proof('GET', '/adfs/userinfo', { ath })),
    };
    expect((await fetch(`${realm}/adfs/userinfo`, { headers })).status).toBe(200);
  });

  it.for([
    [[portal.settings], 'is not the id of an application'],
    [[{ ...portal.settings, consent: true }, api], 'cannot work with consent'],
  ])("finds a fault in an API's application: %#", async ([applications, fault]) => {
    expect((await faultsOf({ acme: { applications } })).join()).toContain(fault);
  });
});

describe('windowstransport', () => {
  const PATH = '/adfs/services/trust/13/windowstransport';
  const ask = (headers, parts = { security: '' }) =>
    post(realm + PATH, envelope(realm + PATH, parts), headers);

  it('asks for a ticket', async () => {
    const { status, headers } = await fetch(realm + PATH, { method: 'POST' });
    expect([status, headers.get('www-authenticate')]).toEqual([401, 'Negotiate']);
  });

  it('gives a token for a ticket, once', async () => {
    const headers = kerberos.headers();
    expect((await ask(headers)).subject).toBe('alice');
    expect((await ask(headers)).code).toBe('authentication_failed');
  });

  it('takes no second credential in the message', async () => {
    const parts = { credentials: usernameToken('bob', 'x') };
    expect((await ask(kerberos.headers(), parts)).code).toBe('policy_unmet');
  });

  it('is listed only with both the addresses and Kerberos', async () => {
    const listed = async (url) =>
      find(await (await fetch(url)).text(), 'NegotiateAuthentication').length;
    expect(await listed(`${realm}/adfs/services/trust/mex`)).toBe(2);
    expect(await listed(`${broker.realm('bare')}/adfs/services/trust/mex`)).toBe(0);
    expect(await listed(`${broker.realm('plain')}/sts/mex`)).toBe(0);
  });
});

describe("an API's application that is disabled", () => {
  it('ends the grants for it, and gets no more tokens', async () => {
    const scope = `openid ${API}read`;
    const { refresh_token } = await token({
      grant_type: 'refresh_token',
      refresh_token: (await tokensFor({ scope })).refresh_token,
      scope,
    });
    expect(refresh_token).toBeDefined();
    const applications = acme.applications.with(-1, { ...api, enabled: false });
    const file = join(broker.folder, 'realms/acme/realm.yaml');
    await byHand(broker, 'acme', file, stringify({ version: 1, ...acme, applications }));
    expect((await token({ grant_type: 'refresh_token', refresh_token })).error).toBe(
      'invalid_grant',
    );
    expect((await own({ resource: API })).error).toBe('invalid_target');
  });
});
