import { expect } from 'vitest';
import { oidcSite, samlSite, wsFedSite } from '../../support/sign-out-sites.ts';
import { reportOn, startIdps } from '../../support/sign-out-stage.ts';
import { ALICE } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { settingsOf } from '../../support/outcomes.ts';
import { describeUpgrade } from './upgrade.ts';

const peers = { idpKey: newKeyPair() };
const idps = await startIdps(peers);
const applications = await Promise.all([wsFedSite(), samlSite({ key: newKeyPair() }), oidcSite()]);
const [wiki, crm, portal] = applications;
const acme = {
  users: [ALICE],
  applications: settingsOf(applications),
  trustedIdps: settingsOf(idps),
};

const ALL_CONFIRMED = { wiki: 'confirmed', crm: 'confirmed', portal: 'confirmed' };

/** A browser with a session at the broker and at each application. */
async function signedIn(realm, whr = 'local') {
  for (const peer of [peers, ...applications]) peer.realm = realm;
  const browser = new Browser();
  for (const { id, url } of applications) {
    const page = await browser.open(`${url}/sign-in?whr=${whr}`);
    expect((page.title === 'Sign in' ? await browser.signIn(page) : page).title).toBe(`At ${id}`);
  }
  const sessions = applications.map(({ session }) => session);
  const isSignedIn = async () => (await browser.open(`${realm}/`)).title.startsWith('Hello');
  return {
    browser,
    isSignedIn,
    signOut: async (options) =>
      browser.submit(await browser.open(`${realm}/`), {}, { action: '/sign-out', ...options }),
    expectEnded: async () => {
      expect(sessions.map(({ hasEnded }) => hasEnded)).toEqual([true, true, true]);
      expect(await isSignedIn()).toBe(false);
    },
  };
}

describeUpgrade(
  'a sign-out',
  () => ({ realms: { acme } }),
  (story) => {
    story('goes on from a parked request', async ({ realm, upgrade }) => {
      const { browser, expectEnded } = await signedIn(realm);
      const { origin, pathname, searchParams } = new URL(await portal.signOutUrl());
      const fields = Object.fromEntries(searchParams);
      const parked = await browser.post(origin + pathname, fields, {
        stopAt: /\/sign-out\/begin\//,
      });
      expect(parked.arrived).toBe(true);
      await upgrade();
      expect((await browser.open(parked.url)).url).toBe(`${portal.url}/bye?state=state`);
      await expectEnded();
    });

    story(
      "from the user's page reaches each application of the session",
      async ({ realm, upgrade }) => {
        const { browser, expectEnded } = await signedIn(realm);
        const page = await browser.open(`${realm}/`);
        await upgrade();
        expect(reportOn(await browser.submit(page, {}, { action: '/sign-out' }))).toEqual(
          ALL_CONFIRMED,
        );
        await expectEnded();
      },
    );

    story('goes on from the question', async ({ realm, upgrade }) => {
      const { browser, expectEnded } = await signedIn(realm);
      const question = await browser.open(wiki.signOutUrl());
      await upgrade();
      expect((await browser.submit(question)).title).toBe('Goodbye from wiki');
      await expectEnded();
    });

    for (const { id, url } of [wiki, crm]) {
      story(`goes on from its visit to ${id}`, async ({ realm, upgrade }) => {
        const { browser, signOut, expectEnded } = await signedIn(realm);
        const away = await signOut({ stopAt: new RegExp(`^${url}/logout`) });
        expect(away.arrived).toBe(true);
        await upgrade();
        expect(reportOn(await browser.open(away.url))).toEqual(ALL_CONFIRMED);
        await expectEnded();
      });
    }

    for (const [protocol, { settings }] of Object.entries(idps)) {
      story(`reaches the session's ${protocol} IdP`, async ({ realm, upgrade }) => {
        const { signOut, expectEnded } = await signedIn(realm, settings.id);
        await upgrade();
        expect(reportOn(await signOut())).toEqual({ ...ALL_CONFIRMED, [settings.id]: 'confirmed' });
        await expectEnded();
      });
    }

    story('that an IdP sends without the browser finds the session', async ({ realm, upgrade }) => {
      idps.oidc.next = { idToken: { sid: 'at-the-idp' } };
      const { isSignedIn } = await signedIn(realm, 'oidc-idp');
      await upgrade();
      expect(await isSignedIn()).toBe(true);
      const answer = await idps.oidc.tell({ sid: 'at-the-idp' });
      expect((await answer.json()).error).toBe('partial_logout');
      expect(await isSignedIn()).toBe(false);
    });
  },
);
