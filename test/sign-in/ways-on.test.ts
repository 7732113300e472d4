import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { oidcApplication, samlApplication, wsFedApplication } from '../support/applications.ts';
import { ALICE, BOB, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { oneOfEachApplication, outcomeOf, settingsOf, visit } from '../support/outcomes.ts';
import { oidcIdp, samlIdp } from '../support/upstreams.ts';

const MINUTE = 60_000;
const LOCAL = { whr: 'local' };
const AT_IDP = { stopAt: /:\d+\/(sso|authorize)/ };

const applications = oneOfEachApplication();
const { wsfed: wiki, oidc: portal } = applications;
const admins = wsFedApplication({ id: 'admins', allow: '"Admin" in claims.role' });
const picky = oidcApplication({ id: 'picky', allow: '"Admin" in claims.role' });
const moving = wsFedApplication({ id: 'moving' });
const launched = samlApplication({ id: 'launched', idpInitiated: true });
let broker, realm, idps;

beforeAll(async () => {
  const domains = ['partner.example'];
  idps = await Promise.all([samlIdp({ domains }), oidcIdp({ domains })]);
  const users = [ALICE, BOB];
  broker = await startBroker({
    realms: {
      acme: {
        users,
        applications: settingsOf({ ...applications, admins, picky }),
        trustedIdps: settingsOf(idps),
      },
      edited: { users, applications: settingsOf([moving, launched]) },
      small: { users, applications: [wiki.settings], limits: { pendingLogins: 1 } },
    },
  });
  realm = broker.realm('acme');
});

function wayOn({ $, text }, label) {
  const link = $('main a').filter((_, one) => $(one).text() === label);
  expect(link, text).toHaveLength(1);
  return link.attr('href');
}

const follow = (browser, page, label) => browser.open(wayOn(page, label));

/** The error page that a password gets, on a form that was open for too long. */
async function tooLate(browser, form) {
  await passTime(31 * MINUTE);
  const page = await browser.signIn(form);
  expect(page).toMatchObject({ status: 400, code: 'login_expired' });
  return page;
}

describe('a login that has expired', () => {
  it.each(Object.keys(applications))('starts again with its %s request', async (protocol) => {
    const [browser, application] = [new Browser(), applications[protocol]];
    const expired = await tooLate(browser, await visit(application, realm, LOCAL, browser));
    const reply = await browser.signIn(await follow(browser, expired, 'Start again'));
    expect((await application.accept(realm, reply)).email).toBe('alice@acme.example');
  });

  it.each(['saml-idp', 'oidc-idp'])('at %s leaves its reply unread, and asks anew', async (whr) => {
    const browser = new Browser();
    const chooser = await visit(portal, realm, {}, browser);
    const { url } = await browser.submit(chooser, { whr }, AT_IDP);
    await passTime(31 * MINUTE);
    const idp = idps.find(({ settings }) => settings.id === whr);
    idp.next = { assertion: { subject: 'late' }, reply: { error: 'access_denied' } };
    expect((await portal.accept(realm, await browser.open(url))).subject).toBe(`${whr}:carol`);
  });

  it('starts again in each tab with the request of that tab', async () => {
    const browser = new Browser();
    const first = await visit(wiki, realm, { ...LOCAL, wctx: 'first' }, browser);
    const second = await visit(wiki, realm, { ...LOCAL, wctx: 'second' }, browser);
    await passTime(31 * MINUTE);
    expect((await browser.signIn(await browser.open(first.url))).params.wctx).toBe('first');
    expect((await browser.open(second.url)).params.wctx).toBe('second');
  });

  it('starts again in no other browser, from no altered cookie, and not after a day', async () => {
    const [browser, other] = [new Browser(), new Browser()];
    const expired = await tooLate(browser, await visit(wiki, realm, LOCAL, browser));
    const cookie = (await browser.jar.getCookies(realm)).find(({ key }) => /bookmark/.test(key));
    const namesWiki = async (value) => {
      const headers = { cookie: value ? `${cookie.key}=${value}` : '' };
      const { headers: answer } = await other.open(wayOn(expired, 'Start again'), {
        headers,
        follow: false,
      });
      return answer.get('location') !== `${realm}/`;
    };
    expect(await namesWiki(cookie.value)).toBe(true);
    expect(await namesWiki(undefined)).toBe(false);
    expect(await namesWiki(cookie.value.replace(/\.([\w-]{4})([\w-]{99})/, '.AAAA$2'))).toBe(false);
    await passTime(24 * 60 * MINUTE);
    expect(await namesWiki(cookie.value)).toBe(false);
  });

  it("starts again under today's settings", async () => {
    const [browser, edited] = [new Browser(), broker.realm('edited')];
    const forms = [
      await visit(moving, edited, {}, browser),
      await browser.open(`${edited}/launch/launched`),
    ];
    const file = join(broker.folder, 'realms/edited/realm.yaml');
    const text = readFileSync(file, 'utf8').replace('moving.example', 'moved.example');
    writeFileSync(file, text.replace('idpInitiated: true', 'idpInitiated: false'));
    await passTime(31 * MINUTE);
    await vi.waitFor(
      async () => expect((await new Browser().open(`${edited}/launch/launched`)).status).toBe(403),
      10_000,
    );
    expect((await browser.open(forms[1].url)).code).toBe('unsolicited_refused');
    const page = await browser.signIn(await browser.open(forms[0].url));
    expect(page.code).toBe('reply_url_unregistered');
    expect(wayOn(page, 'Back to moving')).toBe('https://moved.example/');
  });

  it('counts against the limit when it starts again', async () => {
    const [browser, small] = [new Browser(), broker.realm('small')];
    const expired = await tooLate(browser, await visit(wiki, small, {}, browser));
    expect((await follow(browser, expired, 'Start again')).title).toBe('Sign in');
    expect((await follow(browser, expired, 'Start again')).code).toBe('too_many_requests');
  });

  it('leads to the application itself if its request fits in no cookie', async () => {
    const browser = new Browser();
    const form = await visit(wiki, realm, { ...LOCAL, wctx: 'x'.repeat(4000) }, browser);
    const expired = await tooLate(browser, form);
    expect((await follow(browser, expired, 'Start again')).url).toBe('https://wiki.example/');
  });

  it('takes four cookies at most, and then still leads to the application', async () => {
    const browser = new Browser();
    const form = await visit(wiki, realm, LOCAL, browser);
    await passTime(1000);
    for (let tab = 0; tab < 8; tab++) await visit(wiki, realm, { wctx: 'x'.repeat(900) }, browser);
    const cookies = await browser.jar.getCookieString(realm);
    expect(cookies.match(/bookmark/g)).toHaveLength(4);
    expect(cookies.length).toBeLessThan(5500);
    expect(wayOn(await tooLate(browser, form), 'Back to wiki')).toBe('https://wiki.example/');
  });
});

describe('a user who thinks again', () => {
  it.each(['saml-idp', 'oidc-idp'])('after Cancel at %s is sent there anew, once', async (whr) => {
    const browser = new Browser();
    const { url } = await browser.submit(await visit(portal, realm, {}, browser), { whr }, AT_IDP);
    const idp = idps.find(({ settings }) => settings.id === whr);
    idp.next = {
      response: { status: ['Responder', 'AuthnFailed'] },
      reply: { error: 'access_denied' },
    };
    expect(outcomeOf(await browser.open(url))).not.toBe('token');
    const late = await browser.open(url, { stopAt: /\/callback(\?|$)/ });
    const trip = await browser.send(late, AT_IDP);
    expect((await browser.send(late, AT_IDP)).code).toBe('login_expired');
    expect((await portal.accept(realm, await browser.open(trip.url))).subject).toBe(`${whr}:carol`);
  });

  it("and corrects her address on the realm's form is led to her IdP, without her password", async () => {
    const browser = new Browser();
    const chooser = await visit(wiki, realm, {}, browser);
    const form = await browser.submit(chooser, { email: 'carol@partnr.example' });
    const narrowed = await browser.signIn(form, 'carol@partner.example', 'not for Acme');
    expect([narrowed.code, narrowed.html.includes('not for Acme')]).toEqual([undefined, false]);
    expect(narrowed.$('[name=whr]')).toHaveLength(2);

    // A local account may have a name in that domain.
    const picked = await browser.submit(chooser, LOCAL);
    expect((await browser.signIn(picked, 'carol@partner.example')).code).toBe(
      'credentials_invalid',
    );
  });
});

describe('a login that is finished', () => {
  it.each(['saml-idp', 'oidc-idp'])('says so when the reply of %s is reloaded', async (whr) => {
    const browser = new Browser();
    const start = await portal.start(realm, { whr });
    const callback = await browser.open(start, { stopAt: /\/callback(\?|$)/ });
    await browser.send(callback);
    const page = await browser.send(callback);
    expect(page.title).toBe('You are already signed in');
    expect(page.text).toContain('Carol (carol@partner.example)');
    expect((await follow(browser, page, 'Continue to portal')).url).toBe('https://portal.example/');
  });

  it('lets Back leave an application that has been told of a refusal', async () => {
    const browser = new Browser();
    const form = await visit(picky, realm, LOCAL, browser);
    expect(outcomeOf(await browser.signIn(form, 'bob'))).toBe('access_denied');
    const page = await browser.open(form.url);
    expect((await follow(browser, page, 'Sign in as somebody else')).title).toContain('Choose');
  });

  it('leaves no cookie behind where the session answers at once', async () => {
    const browser = new Browser();
    await browser.signIn(await visit(wiki, realm, LOCAL, browser));
    const { headers } = await browser.open(await wiki.start(realm), { follow: false });
    expect(headers.getSetCookie()).toEqual([]);
  });
});

describe('an error page', () => {
  it('has a trusted IdP ask who the user is, when she wants to be somebody else', async () => {
    const browser = new Browser();
    const refused = await visit(admins, realm, { whr: 'oidc-idp' }, browser);
    expect(idps[1].last('/authorize').params).not.toHaveProperty('prompt');
    const again = await follow(browser, refused, 'Sign in as somebody else');
    expect(idps[1].last('/authorize').params.prompt).toBe('login');
    expect(again.code).toBe('access_denied');
  });

  it("offers another way when a trusted IdP's reply is refused", async () => {
    const browser = new Browser();
    idps[0].next = { assertion: { audience: 'urn:other' } };
    const page = await browser.submit(await visit(wiki, realm, {}, browser), { whr: 'saml-idp' });
    expect(page.code).toBe('audience_mismatch');
    const chooser = await follow(browser, page, 'Sign in another way');
    expect(outcomeOf(await browser.submit(chooser, { whr: 'oidc-idp' }))).toBe('token');
  });

  it('still knows the application when the IdP that replies is gone', async () => {
    const browser = new Browser();
    const chooser = await visit(wiki, realm, { wctx: 'kept' }, browser);
    const reply = await browser.submit(chooser, { whr: 'saml-idp' }, { stopAt: /\/callback$/ });
    const page = await browser.send({ ...reply, url: reply.url.replace('saml-idp', 'gone') });
    const again = await follow(browser, page, 'Start again');
    expect((await browser.submit(again, { whr: 'oidc-idp' })).params.wctx).toBe('kept');
  });

  it.each([
    ['wiki', wiki, 'wreply'],
    ['portal', portal, 'redirect_uri'],
  ])("leads from a bad request of %s to the application's own site", async (id, from, name) => {
    const page = await visit(from, realm, { [name]: 'https://elsewhere.example/' });
    expect(page.code).toBe('reply_url_unregistered');
    expect(wayOn(page, `Back to ${id}`)).toBe(`https://${id}.example/`);
    expect(page.html).not.toContain('elsewhere');
  });

  it('leads from no realm to the front page, which names none of several', async () => {
    const browser = new Browser();
    const lost = await browser.open(broker.realm('none'));
    const front = await follow(browser, lost, 'Go to the front page');
    expect(front.status).toBe(200);
    expect(front.html).not.toMatch(/acme|edited|small/);
  });
});

it("links the front page to a broker's only realm", async () => {
  const lone = await startBroker({ realms: { acme: { name: 'Acme', users: [ALICE] } } });
  const front = await new Browser().open(lone.url);
  expect(wayOn(front, 'Sign in to Acme')).toBe(`${lone.realm('acme')}/`);
});
