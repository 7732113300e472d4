import 'reflect-metadata';
import { hash, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import { UnsecuredJWT } from 'jose';
import { Strategy as GitHub } from 'passport-github2';
import { BasicStrategy } from 'passport-http';
import { Strategy as OpenIdConnect } from 'passport-openidconnect';
import { beforeAll, describe, expect, it } from 'vitest';
import { z } from 'zod';
import { CrossrealmModule } from '../../../dist/index.js';
import { oidcApplication, samlApplication, wsFedApplication } from '../../support/applications.ts';
import { realmsFolder } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { provideKeyFiles } from '../../support/key-stock.ts';
import { json, postTo, redirectTo, startMockServer } from '../../support/mock-server.ts';
import { outcomeOf, settingsOf, visit } from '../../support/outcomes.ts';
import { freePort } from '../../support/ports.ts';
import { atEnd } from '../../support/scratch.ts';

const claims = ['email', 'name'];
const applications = {
  oidc: oidcApplication({ claims }),
  saml: samlApplication({ claims }),
  wsfed: wsFedApplication({ claims }),
};
const closed = wsFedApplication({ id: 'closed', allow: 'false' });
const portal = applications.oidc;
const settings = z.object({ serverUrl: z.string(), pkce: z.stringbool().default(false) });
const home = (protocol, authenticate, more) => ({
  protocol,
  settings,
  create: () => ({ authenticate }),
  ...more,
});

const strategies = [
  {
    protocol: 'github',
    settings,
    create: ({ serverUrl, pkce }, { replyUrl }) =>
      new GitHub(
        {
          state: pkce,
          pkce,
          clientID: 'broker',
          clientSecret: 'secret',
          callbackURL: replyUrl,
          authorizationURL: `${serverUrl}/authorize`,
          tokenURL: `${serverUrl}/token`,
          userProfileURL: `${serverUrl}/user`,
        },
        (_access, _refresh, profile, done) => done(null, profile),
      ),
  },
  {
    protocol: 'openid',
    settings,
    create: ({ serverUrl }, { replyUrl }) =>
      new OpenIdConnect(
        {
          issuer: serverUrl,
          authorizationURL: `${serverUrl}/authorize`,
          tokenURL: `${serverUrl}/token`,
          clientID: 'broker',
          clientSecret: 'secret',
          callbackURL: replyUrl,
          nonce: true,
        },
        (_issuer, profile, done) => done(null, profile),
      ),
  },
  {
    protocol: 'basic',
    settings,
    create: () =>
      new BasicStrategy((id, password, done) => done(null, password === 'right' && { id })),
  },
  home(
    'posting',
    function ({ body, session }, { address }) {
      if (body) return this.success({ id: `${body.user} ${session.kept}` });
      session.kept = 'remembered';
      this.redirect(address);
    },
    {
      stateParameter: 'ref',
      options: ({ serverUrl }, { state }) => ({ address: `${serverUrl}/post?ref=${state}` }),
    },
  ),
  home(
    'denying',
    function (_request, { address }) {
      this.redirect(address);
    },
    {
      stateParameter: 'oauth_token',
      options: ({ serverUrl }) => ({ address: `${serverUrl}/deny?oauth_token=${randomUUID()}` }),
    },
  ),
  home('stateless', function () {
    this.redirect('https://idp.example/?state=1');
  }),
  home('misnamed', function (_request, { state }) {
    this.redirect(`https://idp.example/?RelayState=${state}`);
  }),
  home('nameless', function () {
    this.success({ displayName: 'Nobody' });
  }),
  home('throwing', () => {
    throw new Error('broken');
  }),
];

describe("a host's Passport strategy", () => {
  let realm, server, user;

  const signInAt = (whr, application = portal, more = {}) =>
    visit(application, realm, { whr, ...more });

  beforeAll(async () => {
    const port = await freePort();
    realm = `http://localhost:${port}/realms/acme`;
    user = { id: 7, login: 'octo', name: 'Octo Cat', email: 'octo@partner.example' };
    server = await startMockServer({
      '/authorize': ({ params }) =>
        redirectTo(params.redirect_uri, { code: 'good', state: params.state }),
      '/token': ({ params }) =>
        params.code === 'good'
          ? json({ access_token: 'token' })
          : json({ error: 'invalid_grant' }, 400),
      '/user': () => json(user),
      '/deny': ({ params }) =>
        redirectTo(`${realm}/trusted-idps/denying/callback`, { denied: params.oauth_token }),
      '/post': ({ params }) =>
        postTo(`${realm}/trusted-idps/posting/callback`, { ...params, user: 'dan' }),
    });
    const provider = await startMockServer({
      '/authorize': ({ params: { redirect_uri, nonce, state } }) =>
        redirectTo(redirect_uri, { code: nonce, state }),
      '/token': ({ params }) => {
        const said = { iss: provider.url, sub: 'carol', aud: 'broker', nonce: params.code };
        const token = new UnsecuredJWT(said).setIssuedAt().setExpirationTime('1m').encode();
        return json({ access_token: 'token', id_token: token });
      },
    });
    const trustedIdps = strategies.map(({ protocol }) => ({
      id: protocol,
      protocol,
      serverUrl: protocol === 'openid' ? provider.url : server.url,
    }));
    trustedIdps.push({ ...trustedIdps[0], id: 'bounded', domains: ['other.example'] });
    trustedIdps.push({ ...trustedIdps[0], id: 'pkce', pkce: true });
    const root = realmsFolder({
      acme: {
        limits: { failuresPerAddress: 3 },
        trustedIdps,
        applications: settingsOf({ ...applications, closed }),
      },
    });
    await provideKeyFiles(root, ['acme']);
    const folders = { realms: join(root, 'realms'), data: join(root, 'data') };
    const module = CrossrealmModule.forRoot({
      ...folders,
      url: `http://localhost:${port}`,
      strategies,
    });
    const host = await NestFactory.create(module, { logger: false, abortOnError: false });
    atEnd(() => host.close());
    await host.listen(port, '127.0.0.1');
  });

  it.each(Object.keys(applications))('signs a user in to a %s application', async (protocol) => {
    const application = applications[protocol];
    expect(await application.accept(realm, await signInAt('github', application))).toMatchObject({
      subject: 'github:7',
      email: 'octo@partner.example',
    });
  });

  it("leaves the realm's metadata at the address of RFC 8414, outside the realm's URL", async () => {
    const url = new URL('/.well-known/oauth-authorization-server/realms/acme/oidc', realm);
    expect((await (await fetch(url)).json()).issuer).toBe(`${realm}/oidc`);
  });

  it('may make a state of its own, and keep it in a session', async () => {
    expect((await portal.accept(realm, await signInAt('openid'))).subject).toBe('openid:carol');
  });

  it('may use PKCE', async () => {
    expect((await portal.accept(realm, await signInAt('pkce'))).subject).toBe('pkce:7');
    const { code_verifier: verifier } = server.last('/token').params;
    expect(hash('sha256', verifier, 'base64url')).toBe(
      server.last('/authorize').params.code_challenge,
    );
  });

  it('locks nobody out by its outages, or by asking for a header', async () => {
    for (let turn = 0; turn < 4; turn++)
      await Promise.all([signInAt('throwing'), signInAt('basic')]);
    expect((await signInAt('basic')).status).toBe(401);
    expect((await portal.accept(realm, await signInAt('github'))).subject).toBe('github:7');
  });

  it('gets a posted reply as a body', async () => {
    const browser = new Browser();
    const page = await browser.submit(await visit(portal, realm, { whr: 'posting' }, browser));
    expect((await portal.accept(realm, page)).subject).toBe('posting:dan remembered');
  });

  it('may ask for a header, and know the user at once', async () => {
    const open = async (password) =>
      new Browser().open(await portal.start(realm, { whr: 'basic' }), {
        headers: password ? { authorization: `Basic ${btoa(`erin:${password}`)}` } : {},
      });
    for (const { status, headers } of [await open(), await open('wrong')])
      expect([status, headers.get('www-authenticate')]).toEqual([401, 'Basic realm="Users"']);
    expect((await portal.accept(realm, await open('right'))).subject).toBe('basic:erin');
  });

  it("is bound by its IdP's domains", async () => {
    expect((await portal.accept(realm, await signInAt('bounded'))).email).toBeUndefined();
  });

  it('does not get a user past the outgoing gate', async () => {
    expect(outcomeOf(await signInAt('github', closed))).toBe('access_denied');
  });

  it('brings a denial in OAuth 1.0 to the application', async () => {
    expect((await signInAt('denying')).params.error_description).toContain('idp_refused');
  });

  it('cannot meet a demand for a fresh sign-in', async () => {
    expect((await signInAt('github', portal, { prompt: 'login' })).params.error).toBe(
      'login_required',
    );
  });

  describe('has its reply refused', () => {
    async function reply() {
      const browser = new Browser();
      const start = await portal.start(realm, { whr: 'github' });
      return { browser, url: (await browser.open(start, { stopAt: /\/callback\?/ })).url };
    }

    it('in another browser', async () => {
      expect((await new Browser().open((await reply()).url)).code).toBe('login_other_browser');
    });

    it('for the second time', async () => {
      const { browser, url } = await reply();
      await browser.open(url);
      expect((await browser.open(url)).code).toBe('login_expired');
    });

    it('with a code that the provider does not know', async () => {
      const { browser, url } = await reply();
      expect((await browser.open(url.replace('code=good', 'code=bad'))).code).toBe(
        'idp_reply_invalid',
      );
    });

    it('when the user said no, and the application is told', async () => {
      const { browser, url } = await reply();
      const { params } = await browser.open(url.replace('code=good', 'error=access_denied'));
      expect(params.error_description).toContain('idp_refused');
    });
  });

  it.each([
    ['sends nothing that ties the reply to the login', 'stateless', 'internal_error'],
    ['sends the state under a name that it has not declared', 'misnamed', 'internal_error'],
    ['gives a user with no id', 'nameless', 'idp_reply_invalid'],
    ['throws', 'throwing', 'idp_reply_invalid'],
  ])('signs nobody in if it %s', async (_what, whr, code) => {
    expect((await signInAt(whr)).code).toBe(code);
  });

  it('has wrong credentials in a header counted against the address', async () => {
    const headers = { authorization: `Basic ${btoa('erin:wrong')}` };
    const guess = async () =>
      new Browser().open(await portal.start(realm, { whr: 'basic' }), { headers });
    for (let turn = 0; turn < 3; turn++) await guess();
    expect((await guess()).code).toBe('credentials_throttled');
  });
});
