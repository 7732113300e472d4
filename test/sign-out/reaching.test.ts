import * as oidc from 'openid-client';
import { describe, expect, it } from 'vitest';
import { Browser } from '../support/browser.ts';
import { lacks } from '../support/tools.ts';
import { LOGOUT_EVENT, statusOf } from '../support/sign-out-messages.ts';
import { html, oidcSite, samlSite, wsFedSite } from '../support/sign-out-sites.ts';
import { framesOn, goOn, reportOn, startStage } from '../support/sign-out-stage.ts';

describe.skipIf(lacks('xmlsec1'))('sign-out', async () => {
  const stage = await startStage({
    more: async ({ key }) => ({
      sites: [
        samlSite({ id: 'soap', key, bindings: ['SOAP', 'HTTP-Redirect'] }),
        samlSite({ id: 'posting', key, bindings: ['HTTP-POST'] }),
        samlSite({ id: 'mute', key, bindings: [] }),
        wsFedSite({ id: 'keeper', returns: false }),
        oidcSite({ id: 'front', channel: 'front' }),
        oidcSite({ id: 'mobile' }),
        wsFedSite({ id: 'gone' }),
      ],
    }),
  });
  const { realm, wiki, crm, portal, soap, signIn, signOutHere, expectSignedOut } = stage;

  describe('reaches', () => {
    it.each([
      ['by SOAP where that is offered', 'Success', 0],
      ['through the browser where SOAP fails', 'Responder', 1],
    ])('a SAML application %s', async (_name, status, visits) => {
      const browser = await signIn({ at: [soap] });
      soap.soapStatus = status;
      soap.requests.length = 0;
      expect(reportOn(await signOutHere(browser))).toEqual({ soap: 'confirmed' });
      expect(soap.requests.filter(({ params }) => params.SAMLRequest)).toHaveLength(visits);
      await expectSignedOut(browser, [soap]);
    });

    it.each(['oidc', 'saml', 'wsfed'])(
      "an IdP's %s endpoint with the sign-out alone",
      async (name) => {
        const idp = stage.idps[name];
        const browser = await signIn({ whr: `${name}-idp`, at: [wiki] });
        idp.requests.length = 0;
        await signOutHere(browser);
        const atEndpoint = idp.requests.filter(({ path }) => path === '/logout');
        expect(atEndpoint.map(({ method }) => method)).toEqual(['GET']);
      },
    );

    it('a SAML application by POST', async () => {
      const browser = await signIn({ at: [stage.posting] });
      expect(reportOn(await signOutHere(browser))).toEqual({ posting: 'confirmed' });
      await expectSignedOut(browser, [stage.posting]);
    });

    it('an OIDC application with a logout token', async () => {
      await signOutHere(await signIn({ at: [portal] }));
      expect(portal.notice).toMatchObject({
        sub: 'alice',
        sid: portal.session.index,
        events: LOGOUT_EVENT,
      });
      expect(portal.notice).not.toHaveProperty('nonce');
    });

    it('in frames those that would not send the browser back, and calls them unconfirmed', async () => {
      const { front, keeper } = stage;
      const page = await signOutHere(await signIn({ at: [front, keeper, stage.mute] }));
      expect(page.title).toBe('You are partly signed out');
      expect(reportOn(page)).toEqual({
        front: 'unconfirmed',
        keeper: 'unconfirmed',
        mute: 'unconfirmed',
      });
      expect(framesOn(page)).toEqual([
        `${front.url}/logout?${new URLSearchParams({ iss: `${realm}/oidc`, sid: front.session.index })}`,
        `${keeper.url}/logout?wa=wsignoutcleanup1.0`,
      ]);
    });

    it('an application once, however often the user signed in there', async () => {
      const browser = await signIn({ at: [wiki, crm, portal, wiki, crm, portal] });
      await browser.signIn(await browser.open(`${portal.url}/sign-in?prompt=login&whr=local`));
      expect((await signOutHere(browser)).$('[data-status]')).toHaveLength(3);
      await expectSignedOut(browser);
    });

    it("the first user's back channels when another user signs in over their session", async () => {
      const browser = await signIn({ at: [portal, soap] });
      const form = await browser.open(`${wiki.url}/sign-in?wfresh=0&whr=local`);
      expect((await browser.signIn(form, 'bob')).title).toBe('At wiki');
      expect([portal.session.hasEnded, soap.session.hasEnded]).toEqual([true, true]);
      expect(reportOn(await signOutHere(browser))).toEqual({ wiki: 'confirmed' });
    });
  });

  it("ends the session's OIDC tokens, but not those with offline_access", async () => {
    const { mobile } = stage;
    const browser = await signIn({ at: [mobile] });
    const online = mobile.session.tokens;
    await signIn({
      at: [mobile],
      browser,
      params: { scope: 'openid offline_access', prompt: 'consent' },
    });
    const offline = mobile.session.tokens;
    const client = await mobile.client();
    await oidc.fetchUserInfo(client, online.access_token, 'alice');

    await signOutHere(browser);
    await expect(oidc.fetchUserInfo(client, online.access_token, 'alice')).rejects.toMatchObject({
      status: 401,
    });
    await expect(oidc.refreshTokenGrant(client, online.refresh_token)).rejects.toMatchObject({
      error: 'invalid_grant',
    });
    expect((await oidc.refreshTokenGrant(client, offline.refresh_token)).claims().sub).toBe(
      'alice',
    );
  });

  it('leaves the same user signed in in another browser', async () => {
    const other = await signIn({ at: [portal] });
    const { session } = portal;
    await signOutHere(await signIn({ at: [portal] }));
    expect([session.hasEnded, await stage.isSignedIn(other)]).toEqual([false, true]);
  });

  describe('goes on past an application that', () => {
    it('is down', async () => {
      const browser = await signIn({ at: [stage.gone, ...stage.all] });
      stage.gone.stop();
      const page = await goOn(browser, await signOutHere(browser));
      expect(reportOn(page)).toMatchObject({ gone: 'unconfirmed', wiki: 'confirmed' });
      await expectSignedOut(browser);
    });

    it('never answers, and has ended the session before it waits', async () => {
      const browser = await signIn();
      const copy = Object.assign(new Browser(), { jar: await browser.jar.clone() });
      const asked = Promise.withResolvers();
      portal.fault = () => new Promise(asked.resolve);
      const page = signOutHere(browser);
      await asked.promise;
      expect(await stage.isSignedIn(copy)).toBe(false);
      expect(reportOn(await page)).toEqual({
        wiki: 'confirmed',
        crm: 'confirmed',
        portal: 'unconfirmed',
      });
    });

    it('refuses, and tells the user and then the initiator that it is partial', async () => {
      const browser = await signIn();
      portal.fault = () => ({ status: 400 });
      const page = await browser.open(await crm.signOutUrl());
      expect(reportOn(page)).toEqual({
        wiki: 'confirmed',
        crm: 'confirmed',
        portal: 'unconfirmed',
      });
      expect((await goOn(browser, page)).title).toBe('Goodbye from crm');
      expect(statusOf(crm.answer.xml)).toEqual(['Success', 'PartialLogout']);
      await stage.broker.logged({ code: 'sign_out_unconfirmed', peer: 'portal' });
    });

    it('only the browser can reach, and takes its confirmation later', async () => {
      const browser = await signIn({ at: [crm] });
      crm.fault = ({ method }) => (method === 'HEAD' ? { status: 503 } : undefined);
      const page = await signOutHere(browser);
      expect(reportOn(page)).toEqual({ crm: 'unconfirmed' });
      expect(reportOn(await browser.open(framesOn(page)[0]))).toEqual({ crm: 'confirmed' });
      await expectSignedOut(browser, [crm]);
    });

    it('confirms from its frame, and leaves the other visits to the window', async () => {
      const browser = await signIn({ at: [crm, wiki] });
      crm.fault = ({ method }) => (method === 'HEAD' ? { status: 503 } : undefined);
      const page = await signOutHere(browser);
      const headers = { 'sec-fetch-dest': 'iframe' };
      const frame = await browser.open(framesOn(page)[0], { headers });
      expect([frame.status, wiki.session.hasEnded]).toEqual([204, false]);
      expect(reportOn(await goOn(browser, page))).toEqual({ crm: 'confirmed', wiki: 'confirmed' });
      await expectSignedOut(browser, [crm, wiki]);
    });

    it('keeps the browser, once the user starts again, and answers the newer request', async () => {
      const browser = await signIn({ at: [crm, wiki, portal] });
      crm.fault = () => html('<h1>Kept</h1>');
      expect((await browser.open(await portal.signOutUrl())).title).toBe('Kept');
      expect((await browser.open(await portal.signOutUrl())).title).toBe('Kept');
      const page = await browser.open(await portal.signOutUrl({ state: 'newer' }));
      expect(reportOn(page)).toEqual({
        crm: 'unconfirmed',
        wiki: 'confirmed',
        portal: 'confirmed',
      });
      expect((await goOn(browser, page)).url).toBe(`${portal.url}/bye?state=newer`);
    });
  });
});
