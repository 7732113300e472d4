import { beforeAll, describe, expect, it } from 'vitest';
import { html, oidcSite, samlSite, wsFedSite } from '../../support/sign-out-sites.ts';
import { startStage } from '../../support/sign-out-stage.ts';
import { PASSWORD } from '../../support/broker.ts';
import { heading, launchChromium, newPage, press, typePassword } from '../../support/chromium.ts';
import { postTo } from '../../support/mock-server.ts';
import { lacks } from '../../support/tools.ts';
import { expectFitAndAccessible } from '../../support/looks.ts';

// Each party is a site of its own. Their cookies are SameSite=Lax, so no frame is sent one,
// and Chromium blocks third-party cookies besides.

const hostOf = (id) => `${id}.localhost`;
const RESOLVER = new URL('localhost-names.js', import.meta.url).href;

describe.skipIf(lacks('chromium', 'xmlsec1'))('sign-out across sites', async () => {
  const stage = await startStage({
    hostOf,
    env: { NODE_OPTIONS: `--import=${RESOLVER}` },
    more: async ({ key }) => ({
      sites: [
        oidcSite({ id: 'front', host: hostOf('front'), channel: 'front' }),
        wsFedSite({ id: 'keeper', host: hostOf('keeper'), returns: false }),
        samlSite({ id: 'posting', host: hostOf('posting'), key, bindings: ['HTTP-POST'] }),
      ],
    }),
  });
  const { realm, wiki, crm, portal, front, keeper, idps, all } = stage;
  let browser;

  beforeAll(async () => {
    browser = await launchChromium(['--test-third-party-cookie-phaseout']);
  });

  async function signIn({ at = all, whr = 'local', ...options } = {}) {
    const page = await newPage(browser, options);
    for (const site of at) {
      await page.goto(`${site.url}/sign-in?whr=${whr}`);
      if (whr === 'local' && site === at[0]) await typePassword(page, 'alice', PASSWORD);
      await heading(page, `At ${site.id}`);
    }
    return page;
  }

  async function follow(page, site) {
    await page.goto(site.url);
    await page.getByRole('link').click();
  }

  async function expectSignedOut(page, at = all) {
    expect(at.filter(({ session }) => !session.hasEnded).map(({ id }) => id)).toEqual([]);
    await page.goto(`${realm}/`);
    await heading(page, 'Choose how to sign in');
  }

  it.each([
    ['wiki', 'oidc'],
    ['crm', 'wsfed'],
    ['portal', 'saml'],
  ])('starts at %s, and reaches the others and an IdP in %s', async (id, protocol) => {
    const at = [...all, stage.posting];
    const page = await signIn({ at, whr: `${protocol}-idp` });
    await follow(page, stage[id]);
    if (id === 'wiki') await press(page, 'Sign out');
    await heading(page, `Goodbye from ${id}`);
    expect(idps[protocol].last('/logout').headers['sec-fetch-dest']).toBe('document');
    await expectSignedOut(page, at);
  });

  it("starts at the user's page", async () => {
    const page = await signIn();
    await page.goto(`${realm}/`);
    await press(page, 'Sign out');
    await heading(page, 'You are signed out');
    await expectSignedOut(page);
  });

  it('starts at a WS-Federation IdP', async () => {
    const { wsfed } = idps;
    const page = await signIn({ whr: 'wsfed-idp' });
    wsfed.routes['/'] = () =>
      html(`<a href="${wsfed.address()}?wa=wsignoutcleanup1.0&wreply=${wsfed.url}/logout">Go</a>`);
    await follow(page, wsfed);
    await press(page, 'Sign out');
    await heading(page, 'Goodbye from the IdP');
    await expectSignedOut(page);
  });

  it('starts at a SAML IdP', async () => {
    const { saml } = idps;
    const page = await signIn({ whr: 'saml-idp' });
    saml.routes['/'] = () => postTo(saml.address(), saml.request());
    await page.goto(saml.url, { waitUntil: 'commit' });
    await heading(page, 'Goodbye from the IdP');
    await expectSignedOut(page);
  });

  it('starts at an OIDC IdP, and reaches the back channels', async () => {
    const page = await signIn({ whr: 'oidc-idp' });
    await idps.oidc.tell({ sub: 'carol' });
    await expectSignedOut(page, [portal]);
  });

  it.each([true, false])(
    'loads frames and goes on by itself, with scripts %s',
    async (javaScriptEnabled) => {
      const page = await signIn({ at: [portal, front], javaScriptEnabled });
      await follow(page, front);
      await heading(page, 'Goodbye from front');
      await expectSignedOut(page, [portal, front]);
    },
  );

  it('goes on after Back from an application that keeps the browser', async () => {
    const page = await signIn({ at: [crm, wiki] });
    crm.fault = () => html('<h1>Kept</h1>');
    await follow(page, wiki);
    await press(page, 'Sign out');
    await heading(page, 'Kept');
    await page.goBack();
    await heading(page, 'Kept');
    await page.goto(`${realm}/sign-out`);
    await heading(page, 'You are partly signed out');
    await expectSignedOut(page, [wiki]);
  });

  it('has pages that pass axe and fit the screen, and a link that a frame cannot replace', async () => {
    const page = await signIn({ at: [wiki, portal, keeper] });
    await page.addInitScript(
      'window.setTimeout = ((set) => (act, ms) => ms >= 2000 || set(act, ms))(setTimeout)',
    );
    await page.goto(`${realm}/oidc/logout`);
    await expectFitAndAccessible(page, 'Sign out?');
    await press(page, 'Sign out');
    await expectFitAndAccessible(page, 'Signing you out');
    await page.getByRole('link', { name: 'Continue' }).click();
    await expectFitAndAccessible(page, 'You are partly signed out');

    expect(keeper.last('/logout').headers['sec-fetch-dest']).toBe('iframe');
    expect(keeper.session.hasEnded).toBe(false);
    const tab = page.context().waitForEvent('page');
    await page.getByRole('link', { name: 'Open' }).click();
    await heading(await tab, 'Cleaned up');
    await expectSignedOut(page, [wiki, portal, keeper]);
  });
});
