import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { at } from '../support/assertions.ts';
import { passTime } from '../support/clock.ts';
import { statusOf, xmlOf } from '../support/sign-out-messages.ts';
import { reportOn, startStage } from '../support/sign-out-stage.ts';
import { lacks } from '../support/tools.ts';

describe.skipIf(lacks('xmlsec1'))('a sign-out with loose ends', async () => {
  const stage = await startStage();
  const { realm, wiki, crm, portal, idps, signIn, signOutHere, expectSignedOut } = stage;
  const { saml } = idps;
  const AT_WIKI = { stopAt: new RegExp(`${wiki.url}/logout`) };
  const follow = (browser, { $ }, label) => browser.open($(`a:contains(${label})`).attr('href'));
  const noticeOn = ({ $ }) => $('#unfinished').text();

  it("goes on, and answers, when a trusted IdP's request comes twice", async () => {
    const browser = await signIn({ whr: 'saml-idp' });
    const request = saml.request();
    await browser.post(saml.address(), request, AT_WIKI);
    for (const _again of ['in the middle', 'after the answer']) {
      expect((await browser.post(saml.address(), request)).title).toBe('Goodbye from the IdP');
      expect(statusOf(xmlOf(saml.last('/logout')))).toEqual(['Success']);
    }
    await expectSignedOut(browser);
  });

  it('is offered on the page that refuses a request', async () => {
    const browser = await signIn({ whr: 'saml-idp', at: [wiki] });
    const refused = await browser.post(saml.address(), saml.request({ issuedAt: at(-3600) }));
    expect(refused.code).toBe('request_expired');
    const question = await follow(browser, refused, 'Finish signing out');
    expect(question.title).toBe('Sign out?');
  });

  it("is offered at the realm's page, by name, until it is finished", async () => {
    const sid = randomUUID();
    idps.oidc.next = { idToken: { sid } };
    const browser = await signIn({ whr: 'oidc-idp' });
    await idps.oidc.tell({ sid });
    const chooser = await browser.open(`${realm}/`);
    const form = await browser.submit(chooser, { whr: 'local' });
    for (const page of [chooser, form]) expect(noticeOn(page)).toContain(': wiki, crm.');
    await follow(browser, form, 'Finish signing out');
    await expectSignedOut(browser);
    expect(noticeOn(await browser.open(`${realm}/`))).toBe('');
  });

  it.each([
    ['at its own address', () => `${realm}/sign-out`],
    ['with a new state', () => portal.signOutUrl({ state: 'new' })],
    ['at another application', () => crm.signOutUrl()],
    ['in no name', () => `${realm}/oidc/logout`],
  ])('repeats a visit that was cut short, when taken up %s', async (_name, url) => {
    const browser = await signIn();
    await browser.open(await portal.signOutUrl(), AT_WIKI);
    expect((await browser.open(await url())).title).toMatch(/^Goodbye/);
    await expectSignedOut(browser);
  });

  it('visits no party a third time', async () => {
    const browser = await signIn({ at: [wiki] });
    await signOutHere(browser, AT_WIKI);
    expect((await browser.open(`${realm}/sign-out`, AT_WIKI)).arrived).toBe(true);
    const report = await browser.open(`${realm}/sign-out`, AT_WIKI);
    expect(reportOn(report)).toEqual({ wiki: 'unconfirmed' });
  });

  it("keeps an earlier user's applications apart from the next user's", async () => {
    const browser = await signIn({ at: [wiki, crm] });
    await signIn({ at: [portal], user: 'bob', browser, params: { prompt: 'login' } });
    const page = await browser.open(`${realm}/`);
    expect(noticeOn(page)).toContain(': wiki, crm.');
    const question = await follow(browser, page, 'Sign out');
    expect(question.$('li').text()).toBe('portal');
    expect(question.$('#earlier').text()).toContain(': wiki, crm.');
    await browser.submit(question);
    await expectSignedOut(browser);
  });

  it('leads a user who stays signed in to the application that asked', async () => {
    const browser = await signIn({ at: [wiki] });
    const page = await follow(browser, await browser.open(wiki.signOutUrl()), 'Stay signed in');
    expect(page.text).toContain('Continue to wiki');
  });

  it('says so on a page that waits for a click without scripts', async () => {
    const browser = await signIn({ whr: 'saml-idp', at: [wiki] });
    await signOutHere(browser, { follow: false });
    await browser.open(`${realm}/sign-out`, { stopAt: /\/sign-out\/visit$/ });
    const page = await browser.open(`${realm}/sign-out`, { follow: false });
    expect(page.$('noscript').text()).toContain('Signing out has not finished');
  });

  it('is offered before a remembered choice leads away from an idle session', async () => {
    const browser = await signIn({ at: [wiki] });
    await signOutHere(browser, AT_WIKI);
    await browser.submit(await browser.open(`${realm}/`), { whr: 'oidc-idp' });
    await passTime(150 * 60_000);
    expect(noticeOn(await browser.open(`${realm}/`))).toContain(': wiki.');
  });
});
