import { get } from 'node:http';
import { json } from 'node:stream/consumers';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../../support/applications.ts';
import { ALICE, BOB, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { freePort } from '../../support/ports.ts';
import { signedInBrowser } from '../../support/saml-requests.ts';

const FRONT_CHANNEL = [
  'id_token',
  'id_token token',
  'code id_token',
  'code token',
  'code id_token token',
];
const NO_PKCE = { code_challenge: '', code_challenge_method: '' };
const portal = oidcApplication();
const spa = oidcApplication({ id: 'spa', clientSecret: undefined });
const hybrid = oidcApplication({ id: 'hybrid', responseTypes: FRONT_CHANNEL });
const asking = oidcApplication({ id: 'asking', consent: true });
const closed = oidcApplication({ id: 'closed', allow: '"Root" in claims.role' });
const LOOPBACK = `http://localhost:${await freePort()}/callback`;
const nearby = oidcApplication({
  id: 'nearby',
  responseTypes: ['id_token'],
  replyUrls: [LOOPBACK],
});
let realm, browser;

const ask = async (application, params, who = browser) =>
  who.open(await application.start(realm, params));

beforeAll(async () => {
  const applications = [portal, spa, hybrid, nearby, asking, closed].map(
    ({ settings }) => settings,
  );
  realm = (await startBroker({ realms: { acme: { users: [ALICE, BOB], applications } } })).realm(
    'acme',
  );
  browser = await signedInBrowser(realm, portal);
});

describe('discovery', () => {
  const discover = (headers) =>
    new Promise((resolve) => {
      get(`${realm}/oidc/.well-known/openid-configuration`, { headers }, (response) =>
        resolve(json(response)),
      );
    });

  it('names only endpoints below the issuer', async () => {
    const issuer = `${realm}/oidc`;
    const document = await discover({});
    expect(document).toMatchObject({ issuer, code_challenge_methods_supported: ['S256'] });
    const addresses = Object.keys(document).filter((name) => /_(endpoint|uri)$/.test(name));
    expect(addresses.map((name) => document[name]).toSorted((a, b) => a.localeCompare(b))).toEqual(
      [
        'authorize',
        'devicecode',
        'introspect',
        'jwks',
        'logout',
        'request',
        'revoke',
        'token',
        'userinfo',
      ].map((path) => `${issuer}/${path}`),
    );
  });

  it.each([
    { host: 'other.example' },
    {
      'x-forwarded-host': 'other.example',
      'x-forwarded-proto': 'https',
      'x-forwarded-prefix': '/x',
    },
    { forwarded: 'host=other.example;proto=https' },
  ])('is not changed by %j', async (headers) => {
    expect(await discover(headers)).toEqual(await discover({}));
  });
});

describe('an authorization request', () => {
  it('gets a public client its tokens with PKCE', async () => {
    const { claims } = await spa.accept(realm, await ask(spa));
    expect(claims).toMatchObject({
      sub: 'alice',
      given_name: 'Alice',
      roles: ['User', 'Admin'],
      amr: ['pwd'],
    });
  });

  it('needs no PKCE from a client with a secret', async () => {
    expect((await ask(portal, NO_PKCE)).params).toHaveProperty('code');
  });

  it.each([
    ['a public client without PKCE', 'invalid_request', spa, NO_PKCE],
    ['plain PKCE', 'invalid_request', spa, { code_challenge_method: 'plain' }],
    [
      'an implicit flow without opting in',
      'invalid_request',
      portal,
      { response_type: 'id_token' },
    ],
    [
      'a hybrid flow without opting in',
      'invalid_request',
      portal,
      { response_type: 'code id_token' },
    ],
    [
      'an implicit flow without a nonce',
      'invalid_request',
      hybrid,
      { response_type: 'id_token', nonce: '' },
    ],
    [
      'tokens in the query',
      'invalid_request',
      hybrid,
      { response_type: 'id_token', response_mode: 'query' },
    ],
    ['a negative max_age', 'invalid_request', portal, { max_age: '-1' }],
    ['prompt=none with another prompt', 'invalid_request', portal, { prompt: 'none login' }],
    ['an id_token_hint that is no token', 'invalid_request', portal, { id_token_hint: 'a.b.c' }],
    ['an unknown whr', 'invalid_request', portal, { whr: 'nowhere' }],
    ['a request_uri', 'request_uri_not_supported', portal, { request_uri: 'urn:test:request' }],
    ['an unknown resource', 'invalid_target', portal, { resource: 'urn:test:api' }],
    [
      'a method that cannot be had',
      'unmet_authentication_requirements',
      portal,
      { acr_values: 'https://refeds.org/profile/mfa' },
    ],
    ['a user whom the access rule bars', 'access_denied', closed, {}],
  ])('for %s is answered with %s', async (_what, error, application, params) => {
    const reply = await ask(application, { ...params, state: 'kept' });
    expect(reply.params).toMatchObject({ error, state: 'kept', iss: `${realm}/oidc` });
  });

  it.each(FRONT_CHANNEL)('for "%s" is answered in the fragment', async (type) => {
    const { url, params } = await ask(hybrid, { response_type: type, nonce: 'once', ...NO_PKCE });
    expect(url.split('#')[0]).toBe(hybrid.replyUrl);
    const got = ['code', 'id_token', 'access_token'].filter((name) => params[name]);
    expect(got.join(' ').replace('access_', '')).toBe(type);
  });

  it('may use the implicit flow over http on loopback', async () => {
    const url = await nearby.start(realm, { response_type: 'id_token', redirect_uri: LOOPBACK });
    expect((await browser.open(url, { stopAt: /callback#/ })).params).toHaveProperty('id_token');
  });

  it('gets an ID token by form_post, straight after a sign-in', async () => {
    const own = new Browser();
    const page = await ask(
      hybrid,
      { response_type: 'id_token', response_mode: 'form_post', nonce: 'once', ...NO_PKCE },
      own,
    );
    const reply = await own.signIn(page);
    expect(reply).toMatchObject({ method: 'POST', url: hybrid.replyUrl });
    const keys = createRemoteJWKSet(new URL(`${realm}/oidc/jwks`));
    const { payload } = await jwtVerify(reply.params.id_token, keys, { audience: 'hybrid' });
    expect(payload).toMatchObject({ sub: 'alice', nonce: 'once', email: ALICE.claims.email });
  });

  it("gets its errors by form_post too, on a page that keeps to the broker's policy", async () => {
    const url = await closed.start(realm, { response_mode: 'form_post', state: '"><b>' });
    const page = await browser.open(url, { follow: false });
    expect(page.handOver.fields).toMatchObject({ error: 'access_denied', state: '"><b>' });
    expect(page.headers.get('content-security-policy')).toMatch(
      /default-src 'none'.*script-src 'sha256-/,
    );
  });

  it('can be posted from another site and still use the session', async () => {
    const [url, query] = (await portal.start(realm, { prompt: 'none' })).split('?');
    expect((await portal.accept(realm, await browser.post(url, query))).subject).toBe('alice');
  });

  it('sets no cookie of the provider', async () => {
    const page = await browser.open(await portal.start(realm), { follow: false });
    expect(page.headers.getSetCookie().filter((cookie) => /^_[a-z]/.test(cookie))).toEqual([]);
  });

  it('with prompt=none and no session is answered with login_required', async () => {
    expect((await ask(portal, { prompt: 'none' }, new Browser())).params.error).toBe(
      'login_required',
    );
  });

  it.each([{ prompt: 'login' }, { max_age: '0' }, { prompt: 'select_account' }])(
    'with %j has the user sign in again',
    async (params) => {
      const own = await signedInBrowser(realm, portal);
      const reply = await own.signIn(await ask(portal, params, own), 'bob');
      expect((await portal.accept(realm, reply)).subject).toBe('bob');
    },
  );

  it('with a max_age that is met keeps the time of the sign-in', async () => {
    const first = await portal.accept(realm, await ask(portal));
    const second = await portal.accept(realm, await ask(portal, { max_age: '3600' }));
    expect(second.claims.auth_time).toBe(first.claims.auth_time);
  });

  it('fills in the username from login_hint', async () => {
    const page = await ask(portal, { login_hint: '"><bob' }, new Browser());
    expect(page.$('input[name=username]').attr('value')).toBe('"><bob');
  });

  it('with id_token_hint is answered for that user only', async () => {
    const { tokens } = await portal.accept(realm, await ask(portal));
    const hint = { prompt: 'none', id_token_hint: tokens.id_token };
    expect((await portal.accept(realm, await ask(portal, hint))).subject).toBe('alice');
    const bob = await signedInBrowser(realm, portal, 'bob');
    expect((await ask(portal, hint, bob)).params.error).toBe('login_required');
  });
});

describe('consent', () => {
  it('is asked once, and again under prompt=consent', async () => {
    expect((await ask(asking, { prompt: 'none' })).params.error).toBe('consent_required');
    const page = await ask(asking);
    expect(page.text).toContain(ALICE.claims.email);
    const reply = await browser.submit(page, {}, { action: 'consent' });
    expect((await asking.accept(realm, reply)).subject).toBe('alice');
    expect((await ask(asking, { prompt: 'none' })).params).toHaveProperty('code');
    const again = await ask(asking, { prompt: 'consent', scope: 'openid offline_access' });
    expect(again.text).toContain('Keep this access after you sign out');
  });

  it('that is withheld is answered with access_denied', async () => {
    const bob = await signedInBrowser(realm, portal, 'bob');
    const reply = await bob.submit(await ask(asking, {}, bob), {}, { action: 'cancel' });
    expect(reply.params.error).toBe('access_denied');
  });
});
