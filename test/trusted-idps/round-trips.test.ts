import { beforeAll, describe, expect, it } from 'vitest';
import { at } from '../support/assertions.ts';
import { startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import {
  oneOfEachApplication,
  outcomeOf,
  refusalBehind,
  settingsOf,
  visit,
} from '../support/outcomes.ts';
import { lacks } from '../support/tools.ts';
import { oauth2Idp, oidcIdp, samlIdp, wsFedIdp } from '../support/upstreams.ts';
import { attributeOf, textOf } from '../support/xmlsec.ts';

const MFA = 'https://refeds.org/profile/mfa';
const FAULT =
  '<s:Fault xmlns:s="http://www.w3.org/2003/05/soap-envelope"><s:Reason><s:Text>No</s:Text></s:Reason></s:Fault>';
const applications = oneOfEachApplication();
const { oidc: portal } = applications;
const idps = {};
let broker, realm;

function through(whr, next, params = {}, application = portal, browser = new Browser()) {
  idps[whr].next = next;
  return visit(application, realm, { whr, ...params }, browser);
}

const codeOf = async (reply) => (await refusalBehind(broker, reply)).code;

/** A reply, in any protocol, that says how and when the user signed in. */
const signedIn = (method, time) => ({
  assertion: { method, authenticatedAt: time },
  idToken: { acr: method, auth_time: Math.floor(Date.parse(time) / 1000) },
});

describe.skipIf(lacks('xmlsec1'))('a trip to a trusted IdP', () => {
  beforeAll(async () => {
    for (const [id, start] of Object.entries({
      wsfed: wsFedIdp,
      saml: samlIdp,
      oidc: oidcIdp,
      oauth2: oauth2Idp,
    }))
      idps[id] = await start({ id });
    broker = await startBroker({
      realms: { acme: { applications: settingsOf(applications), trustedIdps: settingsOf(idps) } },
    });
    realm = broker.realm('acme');
  });

  describe.each([
    ['wsfed', { tamper: () => FAULT }],
    ['saml', { response: { status: ['Responder', 'AuthnFailed'] } }],
    ['oidc', { reply: { error: 'login_required' } }],
    ['oauth2', { reply: { error: 'access_denied' } }],
  ])('that speaks %s', (whr, refusal) => {
    it.each([
      ['wsfed', 'trust:FailedAuthentication'],
      ['saml', 'AuthnFailed'],
      ['oidc', 'access_denied'],
    ])('brings its refusal to a %s application as %s', async (protocol, error) => {
      expect(outcomeOf(await through(whr, refusal, {}, applications[protocol]))).toBe(error);
    });

    it("refuses its reply a second time, with a link to the user's page", async () => {
      const browser = new Browser();
      const callback = await browser.open(await portal.start(realm, { whr }), {
        stopAt: /trusted-idps\/\w+\/callback(\?|$)/,
      });
      expect((await new Browser().send(callback)).code).toBe('login_other_browser');
      expect(outcomeOf(await browser.send(callback))).toBe('token');
      const again = await browser.send(callback);
      expect(again).toMatchObject({ status: 400, code: 'login_expired' });
      expect((await browser.open(again.$('.aside a').attr('href'))).title).toBe('Hello, Carol');
      expect((await new Browser().send(callback)).code).toBe('login_expired');
    });
  });

  describe.each(['wsfed', 'saml', 'oidc'])('with demands, in %s', (whr) => {
    it('refuses an old sign-in where a fresh one was asked for', async () => {
      expect(await codeOf(await through(whr, signedIn(MFA, at(-600)), { max_age: '120' }))).toBe(
        'freshness_unmet',
      );
    });

    it('refuses a weaker method than was asked for', async () => {
      expect(await codeOf(await through(whr, {}, { acr_values: MFA }))).toBe('method_unmet');
    });

    it('passes on the method and the time as they were', async () => {
      const [browser, time] = [new Browser(), at(-600).replace(/\.\d+/, '')];
      const { claims } = await portal.accept(
        realm,
        await through(whr, signedIn(MFA, time), { acr_values: MFA }, portal, browser),
      );
      expect(claims).toMatchObject({ acr: MFA, auth_time: Date.parse(time) / 1000 });
      const { xml } = await applications.saml.accept(
        realm,
        await visit(applications.saml, realm, {}, browser),
      );
      expect(Date.parse(attributeOf(xml, 'AuthnStatement', 'AuthnInstant'))).toBe(Date.parse(time));
      expect(textOf(xml, 'AuthnContextClassRef')).toBe(MFA);
    });
  });

  it('carries freshness and method in each protocol', async () => {
    for (const whr of ['wsfed', 'saml', 'oidc']) {
      expect(
        outcomeOf(await through(whr, signedIn(MFA, at(0)), { max_age: '120', acr_values: MFA })),
      ).toBe('token');
    }
    expect(idps.wsfed.last('/sso').params).toMatchObject({
      wfresh: '2',
      wauth: 'http://schemas.microsoft.com/claims/multipleauthn',
    });
    expect(attributeOf(idps.saml.lastRequest, 'AuthnRequest', 'ForceAuthn')).toBe('true');
    expect(textOf(idps.saml.lastRequest, 'AuthnContextClassRef')).toBe(MFA);
    expect(idps.oidc.last('/authorize').params).toMatchObject({ max_age: '120', acr_values: MFA });
  });

  it('carries passivity there, and "not without a page" back', async () => {
    const next = {
      response: { status: ['Responder', 'NoPassive'] },
      reply: { error: 'interaction_required' },
    };
    for (const whr of ['saml', 'oidc'])
      expect(outcomeOf(await through(whr, next, { prompt: 'none' }))).toBe('login_required');
    expect(attributeOf(idps.saml.lastRequest, 'AuthnRequest', 'IsPassive')).toBe('true');
    expect(idps.oidc.last('/authorize').params.prompt).toBe('none');
  });

  it.each([
    ['wsfed', { prompt: 'none' }, 'login_required'],
    ['oauth2', { prompt: 'none' }, 'login_required'],
    ['oauth2', { max_age: '60' }, 'freshness_unmet'],
  ])('is not made where %s cannot carry %j', async (whr, params, code) => {
    const before = idps[whr].requests.length;
    expect(await codeOf(await through(whr, undefined, params))).toBe(code);
    expect(idps[whr].requests).toHaveLength(before);
  });

  it('refuses a demand for freshness if the IdP names no time', async () => {
    expect(
      await codeOf(await through('oidc', { idToken: { auth_time: undefined } }, { max_age: '60' })),
    ).toBe('freshness_unmet');
  });

  it('reports that the IdP could not use the method', async () => {
    expect(
      await codeOf(
        await through(
          'oidc',
          { reply: { error: 'unmet_authentication_requirements' } },
          { acr_values: MFA },
        ),
      ),
    ).toBe('method_unmet');
  });
});
