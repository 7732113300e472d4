import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../support/applications.ts';
import { ALICE, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import {
  oneOfEachApplication,
  outcomeOf,
  refusalBehind,
  settingsOf,
  visit,
} from '../support/outcomes.ts';
import { lacks } from '../support/tools.ts';
import { oauth2Idp, samlIdp } from '../support/upstreams.ts';

const CHOOSER = 'Choose how to sign in';
const applications = oneOfEachApplication();
const { oidc: portal } = applications;
const narrow = oidcApplication({ id: 'narrow', trustedIdps: ['north'] });
let broker, realm, north, south;

describe.skipIf(lacks('xmlsec1'))('home-realm discovery', () => {
  beforeAll(async () => {
    [north, south] = await Promise.all([
      oauth2Idp({ id: 'north', domains: ['north.example'] }),
      samlIdp({ id: 'south' }),
    ]);
    const off = { ...north.settings, id: 'off', enabled: false };
    broker = await startBroker({
      realms: {
        acme: {
          users: [ALICE],
          applications: settingsOf([...Object.values(applications), narrow]),
          trustedIdps: [off, ...settingsOf([north, south])],
        },
        lone: { applications: [portal.settings], trustedIdps: [north.settings] },
      },
    });
    realm = broker.realm('acme');
  });

  const subjectOf = async (application, reply) => (await application.accept(realm, reply)).subject;
  const waysOn = (page) =>
    page
      .$('button[name=whr]')
      .toArray()
      .map(({ attribs }) => attribs.value);

  /** As when a browser is closed. Signing out would forget its choice too. */
  async function dropSession({ jar }) {
    for (const { domain, path, key } of await jar.getCookies(realm))
      if (key.endsWith('.session')) await jar.store.removeCookie(domain, path, key);
  }

  /** A browser that chose `whr` earlier, and has no session now. */
  async function remembering(whr) {
    const browser = new Browser();
    const page = await browser.submit(await browser.open(`${realm}/`), { whr });
    if (whr === 'local') await browser.signIn(page);
    await dropSession(browser);
    return browser;
  }

  describe.each(Object.entries(applications))('for %s', (_protocol, application) => {
    it('puts a hint by entity id before the domain', async () => {
      const reply = await visit(application, realm, {
        whr: south.entityId,
        login_hint: 'c@north.example',
      });
      expect(await subjectOf(application, reply)).toBe('south:carol');
    });

    it('puts the hint "local" before the remembered choice', async () => {
      expect(
        (await visit(application, realm, { whr: 'local' }, await remembering('north'))).title,
      ).toBe('Sign in');
    });

    it('puts the domain, in any case, before the remembered choice', async () => {
      const reply = await visit(
        application,
        realm,
        { login_hint: 'c@North.Example' },
        await remembering('local'),
      );
      expect(await subjectOf(application, reply)).toBe('north:carol');
    });

    it('follows the remembered choice', async () => {
      expect(
        await subjectOf(
          application,
          await visit(application, realm, {}, await remembering('north')),
        ),
      ).toBe('north:carol');
    });

    it('otherwise offers every enabled way', async () => {
      expect(
        waysOn(await visit(application, realm, { login_hint: 'c@sub.north.example' })),
      ).toEqual(['local', 'north', 'south']);
    });
  });

  it("puts the application's list before the remembered choice", async () => {
    expect(
      await subjectOf(narrow, await visit(narrow, realm, {}, await remembering('local'))),
    ).toBe('north:carol');
  });

  it('shows no chooser in a realm with one way', async () => {
    expect(outcomeOf(await visit(portal, broker.realm('lone')))).toBe('token');
  });

  it.each([
    ['an unknown IdP', portal, 'acme', 'nowhere', 'idp_unknown'],
    ['a disabled IdP', portal, 'acme', 'off', 'idp_disabled'],
    ["an IdP outside the application's list", narrow, 'acme', 'south', 'idp_not_allowed'],
    ['a realm without passwords', portal, 'lone', 'local', 'idp_not_allowed'],
  ])('refuses a hint at %s', async (_what, application, name, whr, code) => {
    expect(
      await refusalBehind(broker, await visit(application, broker.realm(name), { whr })),
    ).toMatchObject({ code });
  });

  it('routes a typed address, and keeps an unknown one for the password page', async () => {
    const browser = new Browser();
    const chooser = await visit(portal, realm, {}, browser);
    const page = await browser.submit(chooser, { email: 'a@acme.example' });
    expect(page.$('#username').val()).toBe('a@acme.example');
    expect(
      await subjectOf(portal, await browser.submit(chooser, { email: 'c@north.example' })),
    ).toBe('north:carol');
  });

  it('shows the chooser again on Back from an IdP', async () => {
    const browser = new Browser();
    const chooser = await visit(portal, realm, {}, browser);
    await browser.submit(chooser, { whr: 'north' }, { stopAt: /authorize/ });
    expect((await browser.open(chooser.url)).title).toBe(CHOOSER);
  });

  it('lets the user change the choice from the password page', async () => {
    const browser = await remembering('local');
    const page = await visit(portal, realm, {}, browser);
    expect(
      outcomeOf(
        await browser.submit(await browser.open(page.$('.aside a').attr('href')), { whr: 'north' }),
      ),
    ).toBe('token');
    expect((await browser.open(`${realm}/`)).text).toContain(
      'signs in through north without asking',
    );
  });

  it("forgets the choice from the user's page", async () => {
    const browser = await remembering('north');
    await browser.submit(await browser.open(`${realm}/`), {}, { action: 'forget-choice' });
    await dropSession(browser);
    expect((await visit(portal, realm, {}, browser)).title).toBe(CHOOSER);
  });

  it('forgets an IdP that refuses the user', async () => {
    const browser = await remembering('north');
    north.next = { reply: { error: 'access_denied' } };
    await visit(portal, realm, {}, browser);
    expect((await visit(portal, realm, {}, browser)).title).toBe(CHOOSER);
  });

  it('passes over a remembered password where a password would not do', async () => {
    const page = await visit(
      portal,
      realm,
      { acr_values: 'https://refeds.org/profile/mfa' },
      await remembering('local'),
    );
    expect(waysOn(page)).toEqual(['north', 'south']);
  });
});
