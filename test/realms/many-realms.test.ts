import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../support/applications.ts';
import { ALICE, BOB, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { freePort } from '../support/ports.ts';

const portal = oidcApplication();
const twin = { users: [ALICE], applications: [portal.settings] };

/** Asks our own broker as a proxy in front of it would. */
async function askAs(host, { port }, path) {
  const [response] = await once(
    get({ host: '127.0.0.1', port, path, headers: { host } }),
    'response',
  );
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

async function signIn(realm, browser = new Browser()) {
  return browser.signIn(await browser.open(await portal.start(realm)));
}

const asksForPassword = (page) => page.$?.('input[type=password]').length === 1;

let broker, one, two, moved;

beforeAll(async () => {
  const port = await freePort();
  moved = `http://localhost:${port}/fediz-idp`;
  broker = await startBroker({
    port,
    url: `http://127.0.0.1:${port}/sso`,
    realms: {
      one: { ...twin, users: [ALICE, BOB] },
      two: twin,
      moved: { ...twin, url: moved },
      secure: { ...twin, url: 'https://id.example' },
      lookalike: { ...twin, url: 'https://id.example/sso/realms/one' },
    },
  });
  [one, two] = [broker.realm('one'), broker.realm('two')];
});

describe('of two realms with the same user and application', () => {
  it("neither knows the other's users", async () => {
    const browser = new Browser();
    const page = await browser.signIn(await browser.open(await portal.start(two)), 'bob');
    expect(asksForPassword(page)).toBe(true);
  });

  it("neither takes the other's session, even under its own cookie name", async () => {
    const [atOne, atTwo] = [new Browser(), new Browser()];
    await Promise.all([signIn(one, atOne), signIn(two, atTwo)]);
    const prefix = /crossrealm\.[\w-]{8}\./g;
    const [stolen, own] = [
      await atOne.jar.getCookieString(one),
      await atTwo.jar.getCookieString(two),
    ];
    const start = async (cookie) => {
      const response = await fetch(await portal.start(two, { prompt: 'none' }), {
        headers: { cookie },
        redirect: 'manual',
      });
      return new URL(response.headers.get('location')).searchParams;
    };
    expect((await start(own)).has('code')).toBe(true);
    expect((await start(stolen.replace(prefix, own.match(prefix)[0]))).get('error')).toBe(
      'login_required',
    );
    expect(await atOne.jar.getCookieString(two)).toBe('');
  });

  it("neither continues the other's login", async () => {
    const browser = new Browser();
    const page = await browser.open(await portal.start(one));
    expect((await browser.open(page.url.replace(one, two))).code).toBe('login_expired');
  });

  it("neither redeems the other's code, nor accepts its tokens", async () => {
    const reply = await signIn(one);
    await expect(
      portal.accept(two, { ...reply, url: reply.url.replace('%2Fone', '%2Ftwo') }),
    ).rejects.toMatchObject({ error: 'invalid_grant' });

    const { tokens, claims } = await portal.accept(one, reply);
    expect(claims.iss).toBe(`${one}/oidc`);
    const other = (await portal.client(two)).serverMetadata();
    const headers = { authorization: `Bearer ${tokens.access_token}` };
    expect((await fetch(other.userinfo_endpoint, { headers })).status).toBe(401);
    await expect(
      jwtVerify(tokens.id_token, createRemoteJWKSet(new URL(other.jwks_uri))),
    ).rejects.toMatchObject({ code: 'ERR_JWKS_NO_MATCHING_KEY' });
  });
});

describe('a realm with a URL of its own', () => {
  it('signs users in there', async () => {
    const { claims } = await portal.accept(moved, await signIn(moved));
    expect(claims).toMatchObject({ iss: `${moved}/oidc`, sub: 'alice' });
  });

  it.each(['/sso/realms/moved/', '/fediz-idp/', '/realm/'])(
    'is not found at %s on the shared host',
    async (path) => {
      expect((await new Browser().open(`http://127.0.0.1:${broker.port}${path}`)).code).toBe(
        'not_found',
      );
    },
  );

  it("is found even where its path is another realm's on the shared host", async () => {
    const { body } = await askAs(
      'id.example',
      broker,
      '/sso/realms/one/oidc/.well-known/openid-configuration',
    );
    expect(JSON.parse(body).issuer).toBe('https://id.example/sso/realms/one/oidc');
  });

  it('leaves the health check to the broker', async () => {
    expect((await askAs('id.example', broker, '/healthz')).body).toBe('ok\n');
  });
});

it('marks cookies Secure and __Host- when --url is https', async () => {
  const secure = await startBroker({ realms: { acme: twin }, url: 'https://sso.example/id' });
  const query = `client_id=portal&response_type=code&scope=openid&redirect_uri=${portal.replyUrl}`;
  const discovery = await askAs(
    'sso.example',
    secure,
    '/id/realms/acme/oidc/.well-known/openid-configuration',
  );
  const { origin, pathname } = new URL(JSON.parse(discovery.body).authorization_endpoint);
  expect(origin).toBe('https://sso.example');
  const { headers } = await askAs('sso.example', secure, `${pathname}?${query}`);
  expect(headers.location).toMatch(/^https:\/\/sso\.example\/id\/realms\/acme\//);
  expect(headers['set-cookie']).not.toHaveLength(0);
  for (const cookie of headers['set-cookie']) {
    expect(cookie).toMatch(/^__Host-.*; Path=\/; HttpOnly; Secure; SameSite=Lax$/);
  }
});
