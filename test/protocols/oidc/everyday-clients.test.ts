import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { applicationSchema } from '../../../src/protocols/oidc/settings.ts';
import { oidcApplication } from '../../support/applications.ts';
import { ALICE, startBroker } from '../../support/broker.ts';
import { callAs, signedInBrowser, userinfo } from '../../support/saml-requests.ts';

const API = 'https://orders.example/';
const SCHEME = 'example.acme.photos:/callback';
const SECRETS = ['q7Zk+Lw1/9Tf=', '100%', 'a%41+b', 'a%00b', 'with: space'];
const apis = [{ audience: API, scopes: ['orders'] }];
const loopback = ['127.0.0.1', '[::1]', 'localhost:8080'].map((at) => `http://${at}/callback`);
const portal = oidcApplication({ apis, responseTypes: ['code', 'id_token token'] });
const photos = oidcApplication({
  id: 'photos',
  clientSecret: undefined,
  replyUrls: [SCHEME, 'https://127.0.0.1/callback', ...loopback],
});
const exact = oidcApplication({ id: 'exact', replyUrls: loopback, anyLoopbackPort: false });
const implicit = oidcApplication({
  id: 'implicit',
  replyUrls: loopback,
  responseTypes: ['code', 'id_token'],
});
const jobs = SECRETS.map((clientSecret, n) =>
  oidcApplication({ id: `job+${n}`, clientSecret, grants: ['client_credentials'], replyUrls: [] }),
);
let broker, realm, browser;

beforeAll(async () => {
  const applications = [portal, photos, exact, implicit, ...jobs].map((one) => one.settings);
  const methods = { card: { level: 4, names: ['urn:acme:card'] } };
  broker = await startBroker({ realms: { acme: { users: [ALICE], applications, methods } } });
  realm = broker.realm('acme');
  browser = await signedInBrowser(realm, portal);
});

const token = (client, fields, headers) => callAs(client, `${realm}/oidc/token`, fields, headers);

/** The answer is not followed: nothing listens at these addresses. */
async function firstAnswer(client, params) {
  const { headers, text } = await browser.open(await client.start(realm, params), {
    follow: false,
  });
  return { location: headers.get('location'), text };
}

async function tokensFor(params, who = browser) {
  const noPkce = { code_challenge: '', code_challenge_method: '' };
  const { code } = (await who.open(await portal.start(realm, { ...noPkce, ...params }))).params;
  return token(portal, { grant_type: 'authorization_code', code, redirect_uri: portal.replyUrl });
}

describe('a native application', () => {
  it.each([
    SCHEME,
    'http://127.0.0.1:49152/callback',
    'http://[::1]:49152/callback',
    'http://localhost:49152/callback',
  ])('gets its code at %s', async (redirect_uri) => {
    const { location } = await firstAnswer(photos, { redirect_uri });
    expect(location.split('?code=')[0]).toBe(redirect_uri);
  });

  it.each([
    ['http://127.0.0.1:49152/other', photos],
    ['http://127.0.0.2:49152/callback', photos],
    ['http://127.0.0.1:99999/callback', photos],
    ['http://127.0.0.1:80@other.example/callback', photos],
    ['https://127.0.0.1:49152/callback', photos],
    [`${SCHEME}/more`, photos],
    ['http://127.0.0.1:49152/callback', exact],
    ['http://127.0.0.1:49152/callback', implicit],
  ])('gets nothing at %s (%#)', async (redirect_uri, client) => {
    expect(await firstAnswer(client, { redirect_uri })).toEqual({
      location: null,
      text: expect.stringContaining('reply_url_unregistered'),
    });
  });

  it('does not open the broker to scripts with no origin', async () => {
    const grant = { grant_type: 'refresh_token', refresh_token: 'any' };
    const { headers } = await token(photos, grant, { origin: 'null' });
    expect(headers.get('access-control-allow-origin')).toBeNull();
  });

  const faultsOf = (more) =>
    applicationSchema.safeParse({ ...photos.settings, ...more }).error?.issues ?? [];

  it.each(['photos://callback', 'msauth.example.photos://auth'])('may register %s', (address) => {
    expect(faultsOf({ replyUrls: [address], postLogoutUrls: [address] })).toEqual([]);
  });

  it.each([
    'javascript:alert(1)',
    'JavaScript://a/%0Aalert(1)',
    ' javascript://a',
    'data:/text',
    'file:///callback',
    'ftp://photos.example/',
    'http://photos.example/',
    'localhost:3000/callback',
    'photos://callback#part',
  ])('may not register %s', (address) => {
    expect(faultsOf({ replyUrls: [address] })).toMatchObject([{ path: ['replyUrls', 0] }]);
  });

  it('may not have tokens sent to its scheme', () => {
    expect(faultsOf({ responseTypes: ['id_token'] })).toMatchObject([{ path: ['responseTypes'] }]);
  });
});

describe('an access token for an API', () => {
  it.each([{ nonce: '' }, { nonce: 'unused' }])('needs no openid, with %j', async (params) => {
    const tokens = await tokensFor({ scope: 'orders', resource: API, ...params });
    expect(decodeJwt(tokens.access_token)).toMatchObject({ aud: API, scope: 'orders' });
    expect(tokens.id_token).toBeUndefined();
    expect((await userinfo(realm, tokens.access_token)).status).toBe(401);
  });

  it('opens userinfo with openid, after a refresh too, until the user signs out', async () => {
    const own = await signedInBrowser(realm, portal);
    const first = await tokensFor({ scope: 'openid email orders' }, own);
    const { refresh_token, id_token } = first;
    const second = await token(portal, { grant_type: 'refresh_token', refresh_token });
    for (const { access_token } of [first, second]) {
      const claims = await (await userinfo(realm, access_token)).json();
      expect(claims).toMatchObject({ sub: 'alice', email: ALICE.claims.email });
    }
    await own.open(`${realm}/oidc/logout?id_token_hint=${id_token}`);
    expect((await userinfo(realm, second.access_token)).status).toBe(401);
  });

  it('opens userinfo when it came by the implicit flow', async () => {
    const asked = { scope: 'openid orders', response_type: 'id_token token' };
    const { params } = await browser.open(await portal.start(realm, asked));
    expect((await userinfo(realm, params.access_token)).status).toBe(200);
  });

  it('opens no userinfo once it is changed, or when a refresh left out openid', async () => {
    const { access_token, refresh_token } = await tokensFor({ scope: 'openid orders' });
    const fields = { grant_type: 'refresh_token', refresh_token, scope: 'orders' };
    for (const other of [access_token.slice(0, -4), (await token(portal, fields)).access_token])
      expect((await userinfo(realm, other)).status).toBe(401);
  });
});

describe('Basic authentication', () => {
  const statusFor = async (credentials) => {
    const headers = { authorization: `Basic ${btoa(credentials.join(':'))}` };
    const body = new URLSearchParams({ grant_type: 'client_credentials' });
    return (await fetch(`${realm}/oidc/token`, { method: 'POST', headers, body })).status;
  };

  it.each(SECRETS)('takes the secret %s with and without form encoding', async (secret) => {
    const credentials = [`job+${SECRETS.indexOf(secret)}`, secret];
    expect(await statusFor(credentials)).toBe(200);
    expect(await statusFor(credentials.map(encodeURIComponent))).toBe(200);
    expect(await statusFor([credentials[0], `${secret}x`])).toBe(401);
  });

  it.each([
    ['a public client', 'photos', 200],
    ['no client that has one', 'portal', 401],
  ])('with an empty secret names %s', async (_what, id, status) => {
    const headers = { authorization: `Basic ${btoa(`${id}:`)}` };
    const body = new URLSearchParams({ token: 'any' });
    const response = await fetch(`${realm}/oidc/revoke`, { method: 'POST', headers, body });
    expect(response.status).toBe(status);
  });
});

describe('the token endpoint', () => {
  const withPadding = (bytes) =>
    token(jobs[0], { assertion: 'a'.repeat(bytes), grant_type: 'client_credentials' });

  it('reads a form of up to 1 MiB', async () => {
    expect(await withPadding(1_040_000)).toMatchObject({ status: 200 });
  });

  it('refuses a larger one, and says why', async () => {
    expect(await withPadding(1_050_000)).toMatchObject({
      error: 'invalid_request',
      error_description: expect.stringContaining('message_too_large'),
    });
  });
});

describe('metadata', () => {
  const documentAt = async (url) => (await fetch(url)).json();

  it.each(['oauth-authorization-server', 'openid-configuration'])(
    "is also served with %s before the issuer's path",
    async (name) => {
      expect(await documentAt(`${broker.url}/.well-known/${name}/realms/acme/oidc`)).toEqual(
        await documentAt(`${realm}/oidc/.well-known/openid-configuration`),
      );
      expect((await fetch(`${broker.url}/.well-known/${name}/realms/none/oidc`)).status).toBe(404);
    },
  );

  it('lists the values of acr, and a client that asks for them all gets one', async () => {
    const { acr_values_supported: values } = await documentAt(
      `${realm}/oidc/.well-known/openid-configuration`,
    );
    expect(values).toEqual(
      expect.arrayContaining(['https://refeds.org/profile/mfa', 'urn:acme:card']),
    );
    const { id_token } = await tokensFor({ acr_values: values.join(' ') });
    expect(values).toContain(decodeJwt(id_token).acr);
  });
});
