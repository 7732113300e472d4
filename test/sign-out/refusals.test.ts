import { describe, expect, it } from 'vitest';
import { at } from '../support/assertions.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { lacks } from '../support/tools.ts';
import { attributeOf } from '../support/xmlsec.ts';
import {
  logoutRequest,
  logoutResponse,
  logoutToken,
  statusOf,
  xmlOf,
} from '../support/sign-out-messages.ts';
import { samlSite } from '../support/sign-out-sites.ts';
import { base64, reportOn, startStage } from '../support/sign-out-stage.ts';

describe.skipIf(lacks('xmlsec1'))('sign-out refuses', async () => {
  const stage = await startStage({
    more: async ({ key }) => ({
      sites: [samlSite({ id: 'strict', key, requireSignedRequests: true })],
    }),
  });
  const { realm, wiki, crm, portal, strict, idps, signIn, isSignedIn } = stage;
  const foreignKey = newKeyPair();
  const post = (browser, xml, field = 'SAMLRequest') =>
    browser.post(`${realm}/saml`, { [field]: base64(xml) });
  const from = ({ entityId }) => ({
    issuer: entityId,
    destination: `${realm}/saml`,
    key: stage.key,
  });
  const requestOf = (site, facts) =>
    logoutRequest({ ...from(site), subject: 'alice', index: site.session.index, ...facts });

  const BAD_REQUESTS = [
    ['is unsigned', { key: undefined }, 'signature_missing'],
    ['has a foreign key', { key: foreignKey }, 'signature_untrusted'],
    ['was sent elsewhere', { destination: 'https://other.example/saml' }, 'destination_mismatch'],
    ['is stale', { issuedAt: at(-3600) }, 'request_expired'],
    ['has expired', { expiresAt: at(-600) }, 'token_expired'],
  ];

  describe("an application's LogoutRequest that", () => {
    it.each(BAD_REQUESTS)('%s', async (_name, facts, code) => {
      const browser = await signIn({ at: [strict] });
      expect((await post(browser, requestOf(strict, facts))).code).toBe(code);
      expect(await isSignedIn(browser)).toBe(true);
    });

    it('comes again', async () => {
      const browser = await signIn({ at: [crm] });
      const xml = requestOf(crm, { index: undefined });
      expect((await post(browser, xml)).title).toBe('Goodbye from crm');
      await signIn({ at: [crm], browser });
      expect((await post(browser, xml)).title).toBe('Sign out?');
      expect(await isSignedIn(browser)).toBe(true);
    });

    it.each([
      ['names another session', { index: '_other' }],
      ['names another user', { subject: 'bob' }],
      [
        'is from one that has no part in the session',
        { issuer: 'urn:test:strict', index: undefined },
      ],
    ])('%s', async (_name, facts) => {
      const browser = await signIn({ at: [crm] });
      await post(browser, requestOf(crm, facts));
      expect(statusOf((crm.answer ?? strict.answer).xml)).toEqual([
        'Requester',
        'UnknownPrincipal',
      ]);
      expect(await isSignedIn(browser)).toBe(true);
    });
  });

  describe("a trusted IdP's LogoutRequest that", () => {
    const { saml } = idps;

    it.each([...BAD_REQUESTS, ['has another issuer', { issuer: 'urn:other' }, 'issuer_mismatch']])(
      '%s',
      async (_name, facts, code) => {
        const browser = await signIn({ whr: 'saml-idp', at: [wiki] });
        expect((await browser.post(saml.address(), saml.request(facts))).code).toBe(code);
        expect(await isSignedIn(browser)).toBe(true);
      },
    );

    it("names another source's user", async () => {
      const browser = await signIn({ at: [wiki] });
      await browser.post(saml.address(), saml.request({ subject: 'alice' }));
      expect(statusOf(xmlOf(saml.last('/logout')))).toEqual(['Requester', 'UnknownPrincipal']);
      expect(await isSignedIn(browser)).toBe(true);
    });
  });

  describe('a logout token that', () => {
    const { oidc } = idps;
    const longAgo = Math.floor(Date.now() / 1000) - 7200;
    async function expectRefusal(token, code) {
      const browser = await signIn({ whr: 'oidc-idp', at: [wiki] });
      const response = await oidc.post(token);
      expect(response.status).toBe(400);
      expect((await response.json()).error_description).toContain(`(${code},`);
      expect(await isSignedIn(browser)).toBe(true);
    }

    it.each([
      ['has a foreign key', { key: foreignKey }, 'signature_untrusted'],
      ['has another issuer', { iss: 'https://other.example' }, 'issuer_mismatch'],
      ['is for another client', { aud: 'other' }, 'audience_mismatch'],
      ['is stale', { iat: longAgo, exp: longAgo + 120 }, 'token_expired'],
      ['is an ID token', { events: undefined }, 'message_malformed'],
      ['has a nonce', { nonce: 'nonce' }, 'request_id_mismatch'],
      ['names nobody', { sub: undefined }, 'subject_missing'],
    ])('%s', async (_name, claims, code) => {
      await expectRefusal(await logoutToken(oidc, { sub: 'carol', ...claims }), code);
    });

    it('has another algorithm than the ID token had', async () => {
      await expectRefusal(
        await logoutToken(oidc, { sub: 'carol', alg: 'PS256' }),
        'algorithm_unsupported',
      );
    });

    it('comes again', async () => {
      await oidc.tell({ sub: 'carol' });
      await signIn({ whr: 'oidc-idp', at: [portal] });
      const token = await logoutToken(oidc, { sub: 'carol' });
      expect((await oidc.post(token)).status).toBe(200);
      await expectRefusal(token, 'token_replayed');
    });

    it("joins this session's sid to another user", async () => {
      oidc.next = { idToken: { sid: 'hers' } };
      const browser = await signIn({ whr: 'oidc-idp', at: [wiki] });
      await oidc.tell({ sid: 'hers', sub: 'dave' });
      expect(await isSignedIn(browser)).toBe(true);
    });
  });

  it('a clean-up from an IdP that the user did not come from', async () => {
    const browser = await signIn({ at: [portal] });
    const page = await browser.open(`${idps.wsfed.address()}?wa=wsignoutcleanup1.0`);
    expect(page.code).toBe('session_mismatch');
    expect(await isSignedIn(browser)).toBe(true);
  });

  describe('to act before it has asked the user, on', () => {
    it.each(['federation?wa=wsignout1.0', 'oidc/logout', 'oidc/logout?client_id=portal'])(
      'a bare GET of %s',
      async (path) => {
        const browser = await signIn({ at: [portal] });
        const question = await browser.open(`${realm}/${path}`);
        expect(question.title).toBe('Sign out?');
        await stage.expectSignedIn(browser, [portal]);
        expect(reportOn(await browser.submit(question))).toEqual({ portal: 'confirmed' });
      },
    );

    it('an unsigned LogoutRequest', async () => {
      const browser = await signIn({ at: [crm] });
      const question = await post(browser, requestOf(crm, { key: undefined }));
      expect([question.title, await isSignedIn(browser)]).toEqual(['Sign out?', true]);
      expect((await browser.submit(question)).title).toBe('Goodbye from crm');
    });

    it("another session's ID token", async () => {
      const [browser, other] = [await signIn({ at: [portal] }), await signIn({ at: [portal] })];
      expect((await browser.open(await portal.signOutUrl())).title).toBe('Sign out?');
      expect([await isSignedIn(browser), await isSignedIn(other)]).toEqual([true, true]);
    });
  });

  it("a confirmation with another session's form", async () => {
    const [browser, other] = [await signIn({ at: [wiki] }), await signIn({ at: [wiki] })];
    const question = await other.open(`${realm}/oidc/logout`);
    expect((await browser.submit(question)).code).toBe('csrf_failed');
    expect((await browser.post(`${realm}/sign-out`, {})).title).toBe('Hello, Alice');
    expect(await isSignedIn(browser)).toBe(true);
  });

  describe('to count as confirmed', () => {
    const stopAt = /\/logout\?/;

    /** The first would be repeated, and the application would then truly confirm. */
    async function lastVisit(browser) {
      await stage.signOutHere(browser, { stopAt });
      return browser.open(`${realm}/sign-out`, { stopAt });
    }

    it('a clean-up that comes back with a guessed state', async () => {
      const browser = await signIn({ at: [wiki] });
      await lastVisit(browser);
      expect(reportOn(await browser.open(`${realm}/federation?signedOut=trial`))).toEqual({
        wiki: 'unconfirmed',
      });
    });

    it.each([
      ['from another application', { issuer: 'urn:test:strict' }],
      ['to another request', { inResponseTo: '_other' }],
      ['with a foreign key', { key: foreignKey }],
      ['that says no', { status: 'Responder' }],
    ])('a LogoutResponse %s', async (_name, facts) => {
      const browser = await signIn({ at: [crm] });
      const request = xmlOf(await lastVisit(browser));
      const inResponseTo = attributeOf(request, 'LogoutRequest', 'ID');
      const xml = logoutResponse({ ...from(crm), inResponseTo, ...facts });
      expect(reportOn(await post(browser, xml, 'SAMLResponse'))).toEqual({ crm: 'unconfirmed' });
    });
  });
});
