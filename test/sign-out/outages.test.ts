import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { MemoryStore } from '../../dist/base/store/memory-store.js';
import { ALICE, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { withoutStore } from '../support/failing-store.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { settingsOf } from '../support/outcomes.ts';
import { logoutToken } from '../support/sign-out-messages.ts';
import { oidcSite, samlSite, wsFedSite } from '../support/sign-out-sites.ts';
import { reportOn } from '../support/sign-out-stage.ts';
import { lacks } from '../support/tools.ts';
import { oidcIdp } from '../support/upstreams.ts';

const sites = await Promise.all([wsFedSite(), oidcSite(), samlSite({ key: newKeyPair() })]);
const [wiki, portal, crm] = sites;
const idp = await oidcIdp();
const realms = {
  acme: { users: [ALICE], applications: settingsOf(sites), trustedIdps: [idp.settings] },
};

async function signIn(realm, at) {
  const browser = new Browser();
  for (const site of at) {
    site.realm = realm;
    const page = await browser.open(`${site.url}/sign-in?whr=local`);
    if (site === at[0]) await browser.signIn(page);
  }
  return browser;
}

async function expectSignedOut(realm, browser, at) {
  expect(at.filter(({ session }) => !session.hasEnded).map(({ id }) => id)).toEqual([]);
  expect((await browser.open(`${realm}/`)).title).toBe('Choose how to sign in');
}

/** Until the test ends, the broker's memory store holds this many times its capacity. */
async function overfill(realm, browser, factor) {
  const reads = vi.spyOn(MemoryStore.prototype, 'get');
  await browser.open(`${realm}/`);
  const [store] = reads.mock.contexts;
  reads.mockRestore();
  const { capacity } = store;
  for (const { keys } of store.pools.values()) for (const key of keys) await store.take(key);
  store.capacity = store.space.used / factor;
  onTestFinished(() => void (store.capacity = capacity));
}

describe('a sign-out, on the memory store,', () => {
  let realm;

  beforeAll(async () => {
    realm = (await startBroker({ realms })).realm('acme');
  });

  it.each([false, true])(
    'loses no application at whichever step the store fails, having acted: %s',
    async (takesEffect) => {
      for (let at = 1; ; at++) {
        const browser = await signIn(realm, [wiki, portal]);
        const question = await browser.open(wiki.signOutUrl());
        const send = () => browser.submit(question);
        const { outcome, failedAt } = await withoutStore(send, { at, takesEffect });
        if (!failedAt) return expect(at).toBeGreaterThan(5);
        const page = outcome.status === 503 ? await send() : outcome;
        expect(page.title, [at, failedAt].join()).toBe('Goodbye from wiki');
        await expectSignedOut(realm, browser, [wiki, portal]);
      }
    },
  );

  it('says that it has not finished, and leads to another attempt', async () => {
    const browser = await signIn(realm, [wiki, portal]);
    const question = await browser.open(wiki.signOutUrl());
    const { outcome } = await withoutStore(() => browser.submit(question));
    expect(outcome.text).toContain('you may still be signed in');
    await browser.submit(await browser.open(outcome.$('a.primary').attr('href')));
    await expectSignedOut(realm, browser, [wiki, portal]);
  });

  it('reaches every application when the store is full', async () => {
    const browser = await signIn(realm, [wiki, portal]);
    await overfill(realm, browser, 1);
    const page = await browser.submit(await browser.open(wiki.signOutUrl()));
    expect(page.title).toBe('Goodbye from wiki');
    expect([wiki.session.hasEnded, portal.session.hasEnded]).toEqual([true, true]);
  });

  it('ends the session, and says whom it missed, when even its reserve is used up', async () => {
    const browser = await signIn(realm, [wiki, portal]);
    await overfill(realm, browser, 2);
    const page = await browser.submit(await browser.open(wiki.signOutUrl()));
    expect(reportOn(page)).toEqual({ wiki: 'unconfirmed', portal: 'confirmed' });
    expect([wiki.session.hasEnded, portal.session.hasEnded]).toEqual([false, true]);
    expect((await browser.open(`${realm}/sign-out`)).text).toContain('No session was found');
  });
});

describe.skipIf(lacks('redis-server'))('a sign-out, on a Redis that is full,', () => {
  let broker, realm;

  beforeAll(async () => {
    broker = await startBroker({ realms, store: 'redis' });
    realm = broker.realm('acme');
  });

  const limit = (bytes) => broker.redis.ask('config', 'set', 'maxmemory', bytes);

  async function fill() {
    await limit(1);
    onTestFinished(() => limit(0));
  }

  it.each([
    ['a question', async (one) => one.submit(await one.open(wiki.signOutUrl()))],
    [
      'a POST, which cannot be parked',
      async (one) => one.submit(await one.post(`${realm}/oidc/logout`, {})),
    ],
    ['a signed request', async (one) => one.open(await crm.signOutUrl())],
  ])('reaches every application after %s', async (_name, signOut) => {
    const browser = await signIn(realm, sites);
    await fill();
    expect((await signOut(browser)).status).toBe(200);
    const report = await browser.open(`${realm}/sign-out`);
    expect(reportOn(report)).toEqual({ wiki: 'confirmed', portal: 'confirmed', crm: 'confirmed' });
    await limit(0);
    await expectSignedOut(realm, browser, sites);
  });

  it("tells the back channels after a trusted IdP's logout token", async () => {
    portal.realm = realm;
    await new Browser().open(`${portal.url}/sign-in?whr=oidc-idp`);
    await fill();
    const body = new URLSearchParams({ logout_token: await logoutToken(idp, { sub: 'carol' }) });
    const answer = await fetch(`${realm}/trusted-idps/oidc-idp/logout`, { method: 'POST', body });
    expect([answer.status, portal.session.hasEnded]).toEqual([200, true]);
  });
});
