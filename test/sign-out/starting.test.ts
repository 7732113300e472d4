import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { Browser } from '../support/browser.ts';
import { encryptXml } from '../support/encryption.ts';
import { lacks } from '../support/tools.ts';
import { attributeOf, publishedCertificate, textOf } from '../support/xmlsec.ts';
import { logoutRequest, nameId, statusOf, xmlOf } from '../support/sign-out-messages.ts';
import { oidcSite, samlSite, wsFedSite } from '../support/sign-out-sites.ts';
import { base64, reportOn, startIdps, startStage } from '../support/sign-out-stage.ts';

const withSecondSession = (index) => (xml) =>
  xml.replace(
    /<saml:AuthnStatement.*<\/saml:AuthnStatement>/s,
    (first) => first + first.replace(/SessionIndex="[^"]*"/, `SessionIndex="${index}"`),
  );

describe.skipIf(lacks('xmlsec1'))('sign-out', async () => {
  const stage = await startStage({
    more: async (self) => ({
      sites: [
        wsFedSite({ id: 'trusting', confirmSignOut: false }),
        samlSite({ id: 'posting', key: self.key, bindings: ['HTTP-POST'] }),
        oidcSite({ id: 'plain', channel: 'none' }),
      ],
      idps: Object.values((self.kept = await startIdps(self, { suffix: 'kept', signOut: false }))),
    }),
  });
  const { realm, wiki, crm, portal, idps, signIn, expectSignedOut, isSignedIn } = stage;

  describe('ends a session that holds all three protocols', () => {
    it("from the user's page, and lists the applications", async () => {
      const browser = await signIn();
      const page = await stage.signOutHere(browser);
      expect(page.title).toBe('You are signed out of acme');
      expect(reportOn(page)).toEqual({ wiki: 'confirmed', crm: 'confirmed', portal: 'confirmed' });
      await expectSignedOut(browser);
      await stage.broker.logged({ event: 'sign_out', subject: 'alice' });
    });

    it.each(['wsignout1.0', 'wsignoutcleanup1.0'])('by %s, once the user agrees', async (wa) => {
      const browser = await signIn();
      const question = await browser.open(wiki.signOutUrl({ wa, wtrealm: 'urn:test:wiki' }));
      expect(question.text).toContain('wiki crm portal');
      await stage.expectSignedIn(browser);
      expect((await browser.submit(question)).title).toBe('Goodbye from wiki');
      await expectSignedOut(browser);
    });

    it.each([{ wtrealm: 'urn:test:trusting' }, {}])(
      'unasked with confirmSignOut off, given %o',
      async (params) => {
        const browser = await signIn();
        const page = await browser.open(stage.trusting.signOutUrl(params));
        expect(page.title).toBe('Goodbye from trusting');
        await expectSignedOut(browser);
      },
    );

    it('by a SAML Redirect, and answers that request', async () => {
      const browser = await signIn();
      const url = new URL(await crm.signOutUrl());
      expect((await browser.open(url)).title).toBe('Goodbye from crm');
      const request = xmlOf({ params: Object.fromEntries(url.searchParams) });
      const { xml, relayState } = crm.answer;
      expect(attributeOf(xml, 'LogoutResponse', 'InResponseTo')).toBe(
        attributeOf(request, 'LogoutRequest', 'ID'),
      );
      expect([statusOf(xml), relayState]).toEqual([['Success'], 'relay']);
      await expectSignedOut(browser);
    });

    it('by a SAML POST, which brings no cookie', async () => {
      const { posting, key } = stage;
      const browser = await signIn({ at: [...stage.all, posting] });
      const facts = { issuer: posting.entityId, destination: `${realm}/saml`, key };
      const xml = logoutRequest({ ...facts, subject: 'alice', index: posting.session.index });
      const page = await browser.post(`${realm}/saml`, { SAMLRequest: base64(xml) });
      expect(page.title, page.text).toBe('Goodbye from posting');
      expect(statusOf(posting.answer.xml)).toEqual(['Success']);
      await expectSignedOut(browser);
    });

    it.each(['GET', 'POST'])('by an OIDC %s, and gives the state back', async (method) => {
      const browser = await signIn();
      const url = new URL(await portal.signOutUrl());
      const page = await (method === 'GET'
        ? browser.open(url)
        : browser.post(url.origin + url.pathname, Object.fromEntries(url.searchParams)));
      expect(page.url).toBe(`${portal.url}/bye?state=state`);
      await expectSignedOut(browser);
    });

    it('from an OIDC application with no logout address, which counts as signed out', async () => {
      const browser = await signIn({ at: [...stage.all, stage.plain] });
      expect((await browser.open(await stage.plain.signOutUrl())).title).toBe('Goodbye from plain');
      await expectSignedOut(browser);
    });

    it.each(['logout', 'callback'])("by a trusted IdP's clean-up at …/%s", async (path) => {
      const browser = await signIn({ whr: 'wsfed-idp' });
      const query = new URLSearchParams({
        wa: 'wsignoutcleanup1.0',
        wreply: `${idps.wsfed.url}/logout?step=2`,
      });
      const question = await browser.open(`${realm}/trusted-idps/wsfed-idp/${path}?${query}`);
      expect((await browser.submit(question)).title).toBe('Goodbye from the IdP');
      expect(idps.wsfed.last('/logout').params).toEqual({ step: '2' });
      await expectSignedOut(browser);
    });

    it.each(['NameID', 'EncryptedID'])(
      "by a trusted IdP's LogoutRequest with a %s",
      async (kind) => {
        const index = randomUUID();
        idps.saml.next = { assertion: { sessionIndex: index } };
        const browser = await signIn({ whr: 'saml-idp' });
        const certificate = await publishedCertificate(
          `${realm}/trusted-idps/saml-idp/metadata`,
          'encryption',
        );
        const name =
          kind === 'NameID'
            ? undefined
            : `<saml:EncryptedID>${encryptXml(nameId('carol'), certificate)}</saml:EncryptedID>`;
        const page = await browser.post(idps.saml.address(), idps.saml.request({ index, name }));
        expect(page.title, page.text).toBe('Goodbye from the IdP');
        expect(statusOf(xmlOf(idps.saml.last('/logout')))).toEqual(['Success']);
        await expectSignedOut(browser);
      },
    );

    it("by a trusted IdP's LogoutRequest that names the session of its second statement", async () => {
      const index = randomUUID();
      idps.saml.next = { assertion: { edit: withSecondSession(index) } };
      const browser = await signIn({ whr: 'saml-idp' });
      await browser.post(idps.saml.address(), idps.saml.request({ index }));
      await expectSignedOut(browser);
    });
  });

  describe("that a SAML application asks for without the session's cookie", () => {
    const ask = async (browser, facts) => {
      const sender = { issuer: crm.entityId, destination: `${realm}/saml`, key: stage.key };
      const xml = logoutRequest({
        ...sender,
        subject: 'alice',
        index: crm.session.index,
        ...facts,
      });
      await browser.post(`${realm}/saml`, { SAMLRequest: base64(xml) });
      return statusOf(crm.answer.xml);
    };

    it('is answered as partial, since the session lives on', async () => {
      const browser = await signIn({ at: [crm] });
      expect(await ask(new Browser())).toEqual(['Success', 'PartialLogout']);
      expect(await isSignedIn(browser)).toBe(true);
    });

    it('is answered as complete only for the session that this browser has just ended', async () => {
      const browser = await signIn({ at: [crm] });
      await stage.signOutHere(browser);
      expect(await ask(browser)).toEqual(['Success']);
      expect(await ask(browser, { index: '_another' })).toEqual(['Success', 'PartialLogout']);
    });
  });

  describe('without the browser reaches back channels only', () => {
    it("and so a trusted IdP's LogoutRequest is answered as partial", async () => {
      const index = randomUUID();
      idps.saml.next = { assertion: { sessionIndex: index } };
      const browser = await signIn({ whr: 'saml-idp' });
      await new Browser().post(idps.saml.address(), idps.saml.request({ index }));
      expect(statusOf(xmlOf(idps.saml.last('/logout')))).toEqual(['Success', 'PartialLogout']);
      await expectSignedOut(browser, [portal]);
    });

    it.each([
      ['sid', 'the one session', { sid: 'second' }, true],
      ['sub', "all the user's sessions", { sub: 'carol' }, false],
    ])('and a logout token with %s ends %s', async (_claim, _meaning, claims, firstLives) => {
      idps.oidc.next = { idToken: { sid: 'first' } };
      const first = await signIn({ whr: 'oidc-idp', at: [wiki] });
      idps.oidc.next = { idToken: { sid: 'second' } };
      const second = await signIn({ whr: 'oidc-idp' });
      const response = await idps.oidc.tell(claims);
      expect([response.status, response.headers.get('cache-control')]).toEqual([400, 'no-store']);
      expect((await response.json()).error).toBe('partial_logout');
      await expectSignedOut(second, [portal]);
      expect(await isSignedIn(first)).toBe(firstLives);
    });
  });

  it('at a trusted IdP in SAML names the session of each statement', async () => {
    idps.saml.next = { assertion: { sessionIndex: 'one', edit: withSecondSession('another one') } };
    await stage.signOutHere(await signIn({ whr: 'saml-idp' }));
    expect(xmlOf(idps.saml.last('/logout')).match(/(?<=SessionIndex>)[^<]+/g)).toEqual([
      'one',
      'another one',
    ]);
  });

  describe.each(['wsfed', 'saml', 'oidc'])('at a trusted IdP in %s', (protocol) => {
    it('happens where that is configured, and names the session', async () => {
      const idp = idps[protocol];
      idp.next = { assertion: { sessionIndex: 'upstream' } };
      const browser = await signIn({ whr: `${protocol}-idp` });
      const page = await stage.signOutHere(browser);
      expect(reportOn(page)[`${protocol}-idp`], page.text).toBe('confirmed');
      const told = idp.last('/logout');
      if (protocol === 'saml')
        expect(['NameID', 'SessionIndex'].map((name) => textOf(xmlOf(told), name))).toEqual([
          'carol',
          'upstream',
        ]);
      const fields = {
        wsfed: { wa: 'wsignout1.0', wtrealm: realm },
        saml: { Signature: expect.any(String) },
        oidc: { client_id: 'broker', id_token_hint: expect.stringMatching(/^ey/) },
      };
      expect(told.params).toMatchObject(fields[protocol]);
      await expectSignedOut(browser);
    });

    it('does not happen otherwise, and the report says so', async () => {
      const browser = await signIn({ whr: `${protocol}-kept`, at: [wiki] });
      expect(reportOn(await stage.signOutHere(browser))).toEqual({
        wiki: 'confirmed',
        [`${protocol}-kept`]: 'kept',
      });
      expect(stage.kept[protocol].last('/logout')).toBeUndefined();
    });
  });
});
