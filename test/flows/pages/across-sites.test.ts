import * as oidc from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication, samlApplication, wsFedApplication } from '../../support/applications.ts';
import { ALICE, PASSWORD, startBroker } from '../../support/broker.ts';
import { heading, launchChromium, newPage, press, typePassword } from '../../support/chromium.ts';
import { startMockServer } from '../../support/mock-server.ts';
import { lacks } from '../../support/tools.ts';
import { oauth2Idp, oidcIdp, samlIdp, wsFedIdp } from '../../support/upstreams.ts';

// Three sites: the broker on 127.0.0.1, the IdPs on localhost, and the applications on app.localhost.

const MAKERS = { wsfed: wsFedApplication, saml: samlApplication, oidc: oidcApplication };
const PROTOCOLS = Object.keys(MAKERS);
const VERIFIER = oidc.randomPKCECodeVerifier();

describe.skipIf(lacks('chromium', 'xmlsec1'))('in Chromium, across sites', () => {
  const applications = {};
  let browser, realm, idps, site;

  beforeAll(async () => {
    const routes = {};
    site = await startMockServer(routes, { host: 'app.localhost' });
    const html = (body) => ({ headers: { 'content-type': 'text/html' }, body });
    routes['/'] = ({ params }) => html(`<a href="${params.to.replaceAll('&', '&amp;')}">Go</a>`);
    for (const protocol of PROTOCOLS) {
      routes[`/${protocol}`] = () => html(`<h1>Arrived at ${protocol}</h1>`);
      applications[protocol] = MAKERS[protocol]({ replyUrls: [`${site.url}/${protocol}`] });
    }
    idps = await Promise.all(
      [wsFedIdp, samlIdp, oidcIdp, oauth2Idp].map((start) => start({ host: 'localhost' })),
    );
    const acme = {
      users: [ALICE],
      applications: Object.values(applications).map(({ settings }) => settings),
      trustedIdps: idps.map(({ settings }) => settings),
    };
    realm = (await startBroker({ realms: { acme } })).realm('acme');
    browser = await launchChromium();
  });

  /** By a link on the application's site, since a typed address counts as same-site. */
  async function start(page, protocol, params) {
    const callbackUrl = `${site.url}/${protocol}`;
    const forOidc = protocol === 'oidc' && {
      redirect_uri: callbackUrl,
      nonce: 'nonce',
      code_challenge: await oidc.calculatePKCECodeChallenge(VERIFIER),
    };
    const to = await applications[protocol].start(
      realm,
      { ...params, ...forOidc },
      { callbackUrl },
    );
    await page.goto(`${site.url}/?${new URLSearchParams({ to })}`);
    await page.getByRole('link').click();
  }

  async function subjectAt(page, protocol) {
    await heading(page, `Arrived at ${protocol}`);
    const { url, params } = site.last(`/${protocol}`);
    const { accept, client, replyUrl } = applications[protocol];
    if (protocol !== 'oidc')
      return (await accept(realm, { arrived: true, url: replyUrl, params })).subject;
    const checks = {
      expectedState: params.state,
      expectedNonce: 'nonce',
      pkceCodeVerifier: VERIFIER,
    };
    const tokens = await oidc.authorizationCodeGrant(
      await client(realm),
      new URL(site.url + url),
      checks,
    );
    return tokens.claims().sub;
  }

  it.each([
    ['wsfed-idp', 'saml'],
    ['saml-idp', 'oidc'],
    ['oidc-idp', 'wsfed'],
    ['oauth2-idp', 'saml'],
  ])('a user of %s reaches %s, and then the others unasked', async (whr, first) => {
    const page = await newPage(browser);
    await start(page, first, { whr });
    expect(await subjectAt(page, first)).toBe(`${whr}:carol`);

    const upstreamRequests = idps.flatMap(({ requests }) => requests).length;
    for (const other of PROTOCOLS.filter((protocol) => protocol !== first)) {
      await start(page, other);
      expect(await subjectAt(page, other)).toBe(`${whr}:carol`);
    }
    expect(idps.flatMap(({ requests }) => requests)).toHaveLength(upstreamRequests);
  });

  it("the IdP's POST carries no cookie, and the GET that continues it does", async () => {
    const page = await newPage(browser);
    const [post, get] = [/\/callback$/, /\/continue\//].map((url) => page.waitForRequest(url));
    await start(page, 'oidc', { whr: 'saml-idp' });
    expect(await subjectAt(page, 'oidc')).toBe('saml-idp:carol');
    expect((await post).method()).toBe('POST');
    expect(await (await post).headerValue('sec-fetch-site')).toBe('cross-site');
    expect(await (await post).headerValue('cookie')).toBeNull();
    expect(await (await get).headerValue('cookie')).toContain('crossrealm.');
  });

  it('sign-in works with JavaScript off', async () => {
    const page = await newPage(browser, { javaScriptEnabled: false });
    await start(page, 'saml');
    await press(page, 'Username and password');
    await typePassword(page, 'alice', PASSWORD);
    await press(page, 'Continue');
    expect(await subjectAt(page, 'saml')).toBe('alice');
  });

  it('a double click sends the password once', async () => {
    const page = await newPage(browser);
    await start(page, 'wsfed', { whr: 'local' });
    await heading(page, 'Sign in');
    await page.waitForLoadState();
    const areSent = await page.evaluate(() =>
      [1, 2].map(() =>
        document.forms[0].dispatchEvent(new Event('submit', { bubbles: true, cancelable: true })),
      ),
    );
    expect(areSent).toEqual([true, false]);
  });

  it('reload and Back in the middle of a login let it go on', async () => {
    const page = await newPage(browser);
    await start(page, 'wsfed');
    await heading(page, 'Choose how to sign in');
    await page.reload();
    await press(page, 'Username and password');
    await typePassword(page, 'alice', 'wrong');
    await page.getByRole('alert').waitFor();
    await page.reload();
    await page.goBack();
    await heading(page, /^Sign in/);
    await page.goBack();
    await press(page, 'Username and password');
    await typePassword(page, 'alice', PASSWORD);
    expect(await subjectAt(page, 'wsfed')).toBe('alice');
  });

  it.each(['wsfed', 'oidc'])("Back from %s leads to the user's page", async (protocol) => {
    const page = await newPage(browser);
    await start(page, protocol);
    await press(page, 'Username and password');
    await typePassword(page, 'alice', PASSWORD);
    expect(await subjectAt(page, protocol)).toBe('alice');
    await page.goBack();
    await heading(page, 'Hello, Alice');
  });
});
