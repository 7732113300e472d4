import { randomUUID } from 'node:crypto';
import * as oidc from 'openid-client';
import { describe, expect, it } from 'vitest';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { statusOf } from '../support/sign-out-messages.ts';
import { oidcSite } from '../support/sign-out-sites.ts';
import { framesOn, goOn, reportOn, startIdps, startStage } from '../support/sign-out-stage.ts';
import { lacks } from '../support/tools.ts';

const framersOf = ({ headers }) =>
  /frame-ancestors ([^;]*)/.exec(headers.get('content-security-policy'))[1];

describe.skipIf(lacks('xmlsec1'))('sign-out', async () => {
  const stage = await startStage({
    more: async (self) => ({
      sites: [oidcSite({ id: 'front', channel: 'front' })],
      idps: Object.values((self.kept = await startIdps(self, { suffix: 'kept', signOut: false }))),
    }),
  });
  const { realm, wiki, crm, portal, front, idps, signIn, signOutHere, expectSignedOut } = stage;

  async function signInByOidc(at) {
    const sid = randomUUID();
    idps.oidc.next = { idToken: { sid } };
    return { sid, browser: await signIn({ whr: 'oidc-idp', at }) };
  }

  describe('after a logout token', () => {
    it.each([
      [200, 'every application has confirmed', [portal]],
      [400, 'one has no back channel', [wiki, portal]],
    ])('answers %i, each time, when %s', async (status, _name, at) => {
      const { sid } = await signInByOidc(at);
      const answers = [await idps.oidc.tell({ sid }), await idps.oidc.tell({ sid })];
      expect(answers.map((answer) => answer.status)).toEqual([status, status]);
    });

    it('reaches the rest when the user signs out at one of them', async () => {
      const { sid, browser } = await signInByOidc(stage.all);
      await idps.oidc.tell({ sid });
      expect((await browser.open(await crm.signOutUrl())).title).toBe('Goodbye from crm');
      expect(statusOf(crm.answer.xml)).toEqual(['Success']);
      await expectSignedOut(browser);
    });

    it('reaches the rest when the next user signs out', async () => {
      const { sid, browser } = await signInByOidc([wiki]);
      await idps.oidc.tell({ sid });
      await signIn({ at: [portal], user: 'bob', browser });
      expect(reportOn(await signOutHere(browser))).toEqual({
        wiki: 'confirmed',
        portal: 'confirmed',
      });
      await expectSignedOut(browser, [wiki, portal]);
    });

    it("shows nothing to a browser that lacks the cookie's secret", async () => {
      const { sid, browser } = await signInByOidc([wiki]);
      await idps.oidc.tell({ sid });
      const cookies = await browser.jar.getCookieString(`${realm}/`);
      const headers = { cookie: cookies.replace(/(session=[^.]+\.)/, '$1x') };
      const page = await new Browser().open(`${realm}/sign-out`, { headers });
      expect(page.text).toContain('No session was found');
    });
  });

  describe("by a trusted IdP's front channel", () => {
    const address = (params) => `${idps.oidc.address()}?${new URLSearchParams(params)}`;

    it('needs no cookie, and loads frames in a page that only that IdP may frame', async () => {
      const { sid, browser } = await signInByOidc([portal, front]);
      const page = await new Browser().open(address({ iss: idps.oidc.settings.issuer, sid }));
      expect(framesOn(page)).toEqual([expect.stringContaining(`${front.url}/logout?`)]);
      expect([framersOf(page), page.headers.has('x-frame-options')]).toEqual([
        idps.oidc.url,
        false,
      ]);
      await expectSignedOut(browser, [portal]);
    });

    it.each([
      ['another issuer', (sid) => ({ iss: 'https://other.example', sid })],
      ['another session', () => ({ sid: 'guessed' })],
    ])('ends nothing unasked, for %s', async (_name, params) => {
      const { sid, browser } = await signInByOidc([portal]);
      await new Browser().open(address(params(sid)));
      expect((await browser.open(address(params(sid)))).title).toBe('Sign out?');
      await stage.expectSignedIn(browser, [portal]);
    });
  });

  it('lets nobody frame a sign-out that no trusted IdP has started', async () => {
    const { browser } = await signInByOidc([wiki]);
    const question = await browser.open(`${realm}/oidc/logout`);
    expect(question.text).toContain('wiki oidc-idp');
    expect([question, await browser.submit(question)].map(framersOf)).toEqual(["'none'", "'none'"]);
  });

  it('tells a SAML application that a trusted IdP is still signed in', async () => {
    const browser = await signIn({ whr: 'saml-kept', at: [crm] });
    const page = await browser.open(await crm.signOutUrl());
    expect(page.text).toContain('Still signed in at saml-kept');
    await goOn(browser, page);
    expect(statusOf(crm.answer.xml)).toEqual(['Success', 'PartialLogout']);
  });

  it('forgets the remembered choice', async () => {
    const browser = new Browser();
    const chooser = await browser.open(`${realm}/`);
    const page = await browser.submit(chooser, { whr: 'oidc-kept' });
    expect(page.forms.map(({ url }) => url)).toContain(`${realm}/forget-choice`);
    await signOutHere(browser);
    expect((await browser.open(`${realm}/`)).title).toBe(chooser.title);
  });

  it("reaches the first user's trusted IdP, when the second signs out", async () => {
    const browser = await signIn({ whr: 'saml-idp', at: [wiki] });
    await signIn({ at: [portal], user: 'bob', browser });
    const report = { wiki: 'confirmed', portal: 'confirmed', 'saml-idp': 'confirmed' };
    expect(reportOn(await signOutHere(browser))).toEqual(report);
  });

  it('works for two clicks that arrive together', async () => {
    const browser = await signIn();
    const question = await browser.open(wiki.signOutUrl());
    await Promise.all([1, 2].map(() => browser.submit(question, {}, { follow: false })));
    expect((await browser.open(`${realm}/sign-out`)).title).toBe('Goodbye from wiki');
    await expectSignedOut(browser);
  });

  it('tries again, when asked to, where it has failed', async () => {
    const browser = await signIn({ at: [portal] });
    portal.fault = () => ({ status: 500 });
    const page = await signOutHere(browser);
    portal.fault = undefined;
    expect(reportOn(await browser.submit(page))).toEqual({ portal: 'confirmed' });
    await expectSignedOut(browser, [portal]);
  });

  it("asks anew, on a page that was open before another user's sign-in", async () => {
    const browser = await signIn({ at: [wiki] });
    const outdated = await browser.open(`${realm}/oidc/logout`);
    await browser.signIn(await browser.open(`${wiki.url}/sign-in?wfresh=0&whr=local`), 'bob');
    const question = await browser.submit(outdated);
    expect(question).toMatchObject({ title: 'Sign out?', code: 'csrf_failed', status: 403 });
    expect(reportOn(await browser.submit(question))).toEqual({ wiki: 'confirmed' });
  });

  it('keeps the applications of an idle session, whose tokens no sign-in revives', async () => {
    const browser = await signIn({ at: [portal] });
    const refresh = async ({ tokens }) =>
      oidc.refreshTokenGrant(await portal.client(), tokens.refresh_token);
    const { session: before } = portal;
    await passTime(150 * 60_000);
    expect((await browser.open(`${realm}/sign-out`)).title).toBe('Sign out?');
    await signIn({ at: [portal], browser });
    await expect(refresh(before)).rejects.toMatchObject({ error: 'invalid_grant' });
    expect((await refresh(portal.session)).claims().sid).toBe(before.index);
  });
});
