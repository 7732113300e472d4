import { beforeAll, describe, expect, it } from 'vitest';
import { adminFile } from '../../admin/console/console.ts';
import { oidcApplication, samlApplication, wsFedApplication } from '../../support/applications.ts';
import { saml2Assertion, samlResponse } from '../../support/assertions.ts';
import { code, SECRET } from '../../support/authenticator.ts';
import { ALICE, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { json, startMockServer } from '../../support/mock-server.ts';
import { outcomeOf, settingsOf, visit } from '../../support/outcomes.ts';
import { authnRequest, postFields, signedInBrowser } from '../../support/saml-requests.ts';
import { user } from '../../support/sts.ts';
import { lacks } from '../../support/tools.ts';
import { CAROL, oauth2Idp, oidcIdp, samlIdp, wsFedIdp } from '../../support/upstreams.ts';
import { inEachOutage } from './every-step.ts';

const AT_AN_IDP = /:\d+\/(sso|authorize)/;
const LOCAL = { whr: 'local' };
const key = newKeyPair();
const wiki = wsFedApplication({ idpInitiated: true });
const portal = oidcApplication();
const asking = oidcApplication({ id: 'asking', consent: true });
const bank = oidcApplication({ id: 'bank', minimumMethod: 'mfa' });
const crm = samlApplication({ certificates: [key.certificateFile], requireSignedRequests: true });

/** Its user reloads the page that says 503 or 502, once `mend` has ended the outage. */
class PatientBrowser extends Browser {
  async send(request, options, hops) {
    const [page, { mend }] = [await super.send(request, options, hops), this];
    if (!mend || ![502, 503].includes(page.status)) return page;
    this.mend = undefined;
    await mend();
    return this.send(request, options, hops);
  }

  /** Whoever has copied its cookies as they are now. */
  async copy() {
    return Object.assign(new Browser(), { jar: await this.jar.clone() });
  }
}

/** The outage may begin in any of the requests that `go` leads to. */
function atEveryStep(prepare) {
  return inEachOutage(async (lose) => {
    const browser = new PatientBrowser();
    const { go, ending = 'token', replay } = await prepare(browser);
    const { end } = lose();
    browser.mend = end;
    expect(outcomeOf(await go().finally(end))).toBe(ending);
    await replay?.();
  });
}

describe.skipIf(lacks('xmlsec1'))("a browser's request that an outage has failed", () => {
  const unused = Array.from({ length: 300 }, (_, n) => `user${n}`);
  let broker, realm, idps, directory;

  beforeAll(async () => {
    const [wsfed, saml, oidc, oauth2, late] = await Promise.all([
      wsFedIdp(),
      samlIdp({ idpInitiated: true }),
      oidcIdp(),
      oauth2Idp(),
      samlIdp({ id: 'late', idpInitiated: true }),
    ]);
    idps = { wsfed, saml, oidc, oauth2, late };
    const dora = () => json({ username: 'dora' });
    directory = await startMockServer({ '/users/dora': dora, '/users/self': dora });
    const acme = {
      limits: { failuresPerUserAndAddress: 1000, failuresPerUser: 1000, failuresPerAddress: 1000 },
      users: [ALICE, ...unused.map((name) => user(name, { totpSecret: SECRET }))],
      applications: settingsOf([wiki, portal, asking, bank, crm]),
      trustedIdps: settingsOf(idps),
    };
    const urls = [`${directory.url}/users`];
    const remote = {
      directories: [{ type: 'http', urls, lookupUsername: 'reader', lookupPassword: 'secret' }],
      applications: [asking.settings],
    };
    const files = { 'admin.yaml': adminFile({ realm: 'acme', subject: 'alice', role: 'viewer' }) };
    broker = await startBroker({ realms: { acme, remote }, files });
    realm = broker.realm('acme');
    await passTime(120_000);
  });

  const passwordPage = (browser, application) => visit(application, realm, LOCAL, browser);

  it('has not spent the login that a password finishes', () =>
    atEveryStep(async (browser) => {
      const page = await passwordPage(browser, portal);
      return { go: () => browser.signIn(page) };
    }));

  it('has not spent the login that goes on to a one-time code', () =>
    atEveryStep(async (browser) => {
      const page = await passwordPage(browser, bank);
      return { go: () => browser.signIn(page, unused[0]), ending: 'Enter your code' };
    }));

  it('has not spent a one-time code, even where no earlier session would do', () =>
    atEveryStep(async (browser) => {
      const [name, fields] = [unused.pop(), { code: code() }];
      const toCode = async (one) =>
        one.signIn(await visit(bank, realm, { ...LOCAL, prompt: 'select_account' }, one), name);
      const page = await toCode(browser);
      return {
        go: () => browser.submit(page, fields),
        async replay() {
          const thief = new Browser();
          expect((await thief.submit(await toCode(thief), fields)).code).toBe('totp_used');
        },
      };
    }));

  it('has not cost the session that a one-time code was to raise', () =>
    atEveryStep(async (browser) => {
      await browser.signIn(await passwordPage(browser, portal), unused.pop());
      const page = await visit(bank, realm, {}, browser);
      return { go: () => browser.submit(page, { code: code() }) };
    }));

  it('has not spent the page that asks for consent', async () => {
    const { jar } = await signedInBrowser(realm, portal);
    await atEveryStep(async (browser) => {
      browser.jar = jar;
      const page = await visit(asking, realm, { prompt: 'consent' }, browser);
      return { go: () => browser.submit(page) };
    });
  });

  it('has not spent a signed SAML request that was posted and parked', async () => {
    const { jar } = await signedInBrowser(realm, portal);
    const fields = postFields(authnRequest(realm, crm, { key }));
    await atEveryStep((browser) => {
      browser.jar = jar;
      return { go: () => browser.post(`${realm}/saml`, fields) };
    });
  });

  it.each(['wsfed', 'saml', 'oidc', 'oauth2'])('still gets back from an IdP by %s', (protocol) =>
    atEveryStep(async (browser) => {
      const start = await portal.start(realm, { whr: idps[protocol].settings.id });
      const { url, fields, crossSite } = await browser.open(start, { stopAt: /\/callback/ });
      const [reply, thief] = [{ url, fields, crossSite }, await browser.copy()];
      return {
        go: () => browser.send(reply),
        replay: async () =>
          expect(outcomeOf(await thief.send(reply, { stopAt: AT_AN_IDP }))).not.toBe('token'),
      };
    }),
  );

  function tileOf({ entityId: issuer, key: signer, settings }) {
    const recipient = `${realm}/trusted-idps/${settings.id}/callback`;
    const assertion = saml2Assertion({ ...CAROL, issuer, audience: realm, recipient, key: signer });
    const SAMLResponse = btoa(samlResponse(assertion, { issuer, destination: recipient }));
    return (browser) => browser.post(recipient, { SAMLResponse, RelayState: 'wiki' });
  }

  it("has not spent the assertion from an IdP's portal", () =>
    atEveryStep((browser) => {
      const click = tileOf(idps.saml);
      return {
        go: () => click(browser),
        replay: async () => expect((await click(new Browser())).code).toBe('token_replayed'),
      };
    }));

  it("has not spent an admin's ticket", async () => {
    const { jar } = await signedInBrowser(realm, portal);
    await atEveryStep(async (browser) => {
      browser.jar = await jar.clone();
      const { $ } = await browser.open(`${broker.url}/admin`);
      const way = $('a:contains("through acme")').attr('href');
      const { url } = await browser.open(way, { stopAt: /ticket=/ });
      const thief = await browser.copy();
      return {
        go: () => browser.open(url),
        ending: 'Realms',
        replay: async () => expect((await thief.open(url)).code).toBe('login_expired'),
      };
    });
  });

  /** The route answers 503 from its call number `from` on, until the browser's user reloads. */
  function breakRoute(browser, { routes }, path, from = 1) {
    const route = routes[path];
    let calls = 0;
    routes[path] = (request) => (++calls < from ? route(request) : { status: 503 });
    browser.mend = () => ((routes[path] = route), passTime(61_000));
  }

  it.each([
    ['oidc', '/token'],
    ['oidc', '/profile'],
    ['oauth2', '/profile'],
  ])("gets back from an IdP by %s once that one's %s is up", async (protocol, path) => {
    const browser = new PatientBrowser();
    breakRoute(browser, idps[protocol], path);
    const page = await visit(portal, realm, { whr: idps[protocol].settings.id }, browser);
    expect([outcomeOf(page), browser.mend]).toEqual(['token', undefined]);
  });

  it("is taken from an IdP's portal once its metadata is up", async () => {
    const browser = new PatientBrowser();
    breakRoute(browser, idps.late, '/metadata');
    expect([outcomeOf(await tileOf(idps.late)(browser)), browser.mend]).toEqual([
      'token',
      undefined,
    ]);
  });

  it.each([1, 2])('goes on once the directory is up, which failed at call %i', async (from) => {
    const browser = new PatientBrowser();
    await passTime(600_000);
    const page = await visit(asking, broker.realm('remote'), { prompt: 'consent' }, browser);
    breakRoute(browser, directory, '/users/dora', from);
    const consent = await browser.signIn(page, 'dora');
    expect([outcomeOf(await browser.submit(consent)), browser.mend]).toEqual(['token', undefined]);
  });
});
