import { cpSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { loseStore } from '../support/failing-store.ts';
import { json, startMockServer } from '../support/mock-server.ts';
import { scratchFolder } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';
import { CAROL, firstPlan, PASSWORDS, startStage } from './stage.ts';

const planWith = (id, change) => {
  const plan = firstPlan();
  return { ...plan, [id]: change && { ...plan[id], ...change } };
};

/** One of each thing that can stand for a user, and a way to see which of them still work. */
async function holdings(stage, user = 'alice') {
  const browser = new Browser();
  const held = {
    refresh: await stage.tokens(browser, 'portal', { user }),
    offline: await stage.tokens(browser, 'phone', { isOffline: true }),
    assertion: (await stage.signIn(browser, 'wiki')).token,
    credential: user === CAROL ? undefined : (await stage.credential(user)).token,
  };
  held.delegated = (await stage.exchange(held.assertion)).token;
  async function working() {
    const uses = {
      session: await stage.signIn(browser, 'portal'),
      refresh: await stage.refresh('portal', held.refresh),
      userinfo: await stage.userinfo(held.refresh),
      offline: await stage.refresh('phone', held.offline),
      assertion: await stage.validate(held.assertion),
      delegated: await stage.validate(held.delegated),
      credential: held.credential && (await stage.buy(held.credential)),
    };
    held.offline = uses.offline.isIssued ? uses.offline.tokens : held.offline;
    return Object.keys(uses).filter((name) => uses[name]?.isIssued);
  }
  const all = await working();
  expect(all).toHaveLength(user === CAROL ? 6 : 7);
  return { browser, held, working, all, allBut: (...some) => all.filter((x) => !some.includes(x)) };
}

describe.each(['memory', 'redis'])('ending access, in %s', (store) => {
  const test = it.skipIf(store === 'redis' && lacks('redis-server'));
  let started;
  const stageNow = () => (started ??= startStage({ store }));

  test.each([
    ['disabled', { enabled: false }],
    ['removed', undefined],
    ['given a new password', { password: 1 }],
    ['given a new totpSecret', { more: { totpSecret: 'A'.repeat(32) } }],
  ])('keeps nothing for a user who was %s, once the old file is back', async (_, change) => {
    const stage = await stageNow();
    const [alice, bob] = [await holdings(stage), await holdings(stage, 'bob')];
    const earlier = stage.notices.length;
    await stage.edit(planWith('alice', change));
    await expect
      .poll(() => stage.notices.slice(earlier))
      .toEqual(expect.arrayContaining(['portal alice', 'phone alice']));
    await stage.edit(firstPlan());
    expect(await alice.working()).toEqual([]);
    expect(await bob.working()).toEqual(bob.all);
    await holdings(stage);
  });

  test.each([
    ['disabled', { enabled: false }],
    ['removed', undefined],
    ['set to name its users in another way', { more: { subjectClaim: 'email' } }],
  ])('keeps nothing for the users of an IdP that was %s', async (_, change) => {
    const stage = await stageNow();
    const carol = await holdings(stage, CAROL);
    const earlier = stage.notices.length;
    await stage.edit(planWith('partner', change));
    await expect.poll(() => stage.notices.slice(earlier)).toContain(`portal ${CAROL}`);
    await stage.edit(firstPlan());
    expect(await carol.working()).toEqual([]);
  });

  test('gives an application nothing of the one that had its id before', async () => {
    const stage = await stageNow();
    const alice = await holdings(stage);
    const earlier = stage.notices.length;
    await stage.edit(planWith('portal', undefined));
    await expect.poll(() => stage.notices.slice(earlier)).toContain('portal alice');
    await stage.edit(firstPlan());
    expect(await alice.working()).toEqual(alice.allBut('refresh', 'userinfo', 'delegated'));
  });

  test('ends the tokens of a client that loses its secret in one edit, and not at a new secret', async () => {
    const stage = await stageNow();
    const tokens = await stage.tokens(new Browser(), 'portal', { user: 'alice' });
    await stage.edit(planWith('portal', { more: { clientSecret: 'another-secret' } }));
    expect((await stage.userinfo(tokens)).isIssued).toBe(true);
    const asPublic = { clientSecret: undefined, grants: ['authorization_code', 'refresh_token'] };
    await stage.edit(planWith('portal', { more: asPublic }));
    expect((await stage.userinfo(tokens)).isIssued).toBe(false);
    await stage.edit(firstPlan());
  });

  test('calls the token of a disabled delegate invalid', async () => {
    const stage = await stageNow();
    const { held } = await holdings(stage);
    await stage.edit(planWith('portal', { enabled: false }));
    expect((await stage.validate(held.delegated)).said).toBe('invalid: application_disabled');
    await stage.edit(firstPlan());
  });

  test('ends at sign-out the assertions of that session, and what was made from them', async () => {
    const stage = await stageNow();
    const alice = await holdings(stage);
    const fromAccessToken = (await stage.exchange(alice.held.refresh)).token;
    expect(await stage.signOut(alice.browser)).toBe(true);
    expect(await alice.working()).toEqual(['offline', 'credential']);
    expect((await stage.exchange(alice.held.assertion)).isIssued).toBe(false);
    expect((await stage.validate(fromAccessToken)).isIssued).toBe(false);
  });

  test.each(['alice', 'Alice', ' ALICE', 'alice@acme.example'])(
    'ends all that stands for %j in one step, and says who was told',
    async (name) => {
      const stage = await stageNow();
      await stage.admin.delete('/realms/acme/access?subject=alice');
      const alice = await holdings(stage);
      const subject = encodeURIComponent(name);
      const { body } = await stage.admin.delete(`/realms/acme/access?subject=${subject}`);
      expect(body).toEqual({
        sessions: 1,
        grants: 3,
        told: ['phone', 'portal'],
        notTold: ['wiki'],
        idpsNotTold: [],
      });
      expect(await alice.working()).toEqual([]);
    },
  );

  test("ends the STS's tokens with a user's sessions, and leaves her offline grants whole", async () => {
    const stage = await stageNow();
    const alice = await holdings(stage);
    const offline = await stage.tokens(alice.browser, 'portal', { isOffline: true });
    const { body } = await stage.admin.delete('/realms/acme/sessions?subject=Alice');
    expect(body).toEqual({ ended: 1 });
    expect(await alice.working()).toEqual(['offline']);
    expect((await stage.exchange(offline)).isIssued).toBe(true);
  });

  test('ends all that stands for an application or an IdP by the API', async () => {
    const stage = await stageNow();
    const [alice, carol] = [await holdings(stage), await holdings(stage, CAROL)];
    const ofIdp = await stage.admin.delete('/realms/acme/access?trustedIdp=partner');
    expect(ofIdp.body.idpsNotTold).toEqual(['partner']);
    expect(await carol.working()).toEqual([]);
    const { body } = await stage.admin.delete('/realms/acme/access?application=phone');
    expect(body).toMatchObject({ told: ['phone'], notTold: [] });
    expect(await alice.working()).toEqual(alice.allBut('offline'));
    const listed = await stage.admin.get('/realms/acme/grants?subject=alice');
    expect(listed.body.items.map(({ application }) => application)).not.toContain('phone');
  });

  test.each([
    ['', 400],
    ['?subject=alice&application=wiki', 400],
    ['?subject=alcie', 404],
    ['?subject=prtner:carol', 404],
    ['?application=nobody', 404],
    ['?trustedIdp=nobody', 404],
  ])('refuses to end the access of %j', async (query, status) => {
    const stage = await stageNow();
    expect((await stage.admin.delete(`/realms/acme/access${query}`)).status).toBe(status);
  });

  test.each([`subject=${CAROL}`, 'trustedIdp=partner'])(
    'takes no token that the IdP issued before the access of %s was ended',
    async (whose) => {
      const stage = await stageNow();
      await passTime(2000);
      const earlier = await stage.partnersToken();
      expect((await stage.buy(earlier)).isIssued).toBe(true);
      await passTime(2000);
      await stage.admin.delete(`/realms/acme/access?${whose}`);
      expect((await stage.buy(earlier)).isIssued).toBe(false);
      expect((await stage.buy(await stage.partnersToken())).isIssued).toBe(true);
    },
  );

  test('ends access for good when a user is disabled and enabled by the API', async () => {
    const stage = await stageNow();
    const alice = await holdings(stage);
    for (const enabled of [false, true])
      expect((await stage.admin.change('/realms/acme/users/alice', { enabled })).status).toBe(200);
    expect(await alice.working()).toEqual([]);
  });

  test('ends access when a user is disabled and enabled while the store is away', async () => {
    const stage = await stageNow();
    const alice = await holdings(stage);
    const earlier = stage.notices.length;
    const outage = loseStore();
    try {
      expect((await stage.userinfo(alice.held.refresh)).isUnavailable).toBe(true);
      await stage.edit(planWith('alice', { enabled: false }));
      await stage.edit(firstPlan());
    } finally {
      outage.end();
    }
    expect(await alice.working()).toEqual([]);
    const again = await holdings(stage);
    await passTime(1000);
    await expect.poll(() => stage.notices.slice(earlier)).toContain('portal alice');
    expect(await again.working()).toEqual(again.all);
  });

  test('asks for consent again when a name has been given anew, but not after a new password', async () => {
    const stage = await stageNow();
    const plan = planWith('portal', { more: { consent: true } });
    const isAsked = async () => {
      const browser = new Browser();
      const open = vi.spyOn(browser, 'signIn');
      if ((await stage.signIn(browser, 'portal', { user: 'bob' })).isIssued) return false;
      const page = await open.mock.results[0].value;
      await browser.submit(page, {}, { action: 'consent', stopAt: /\/arrive/ });
      return true;
    };
    await stage.edit(plan);
    expect([await isAsked(), await isAsked()]).toEqual([true, false]);
    await stage.edit({ ...plan, bob: { ...plan.bob, password: 1 } });
    await stage.edit(plan);
    expect(await isAsked()).toBe(false);
    await stage.edit({ ...plan, bob: undefined });
    await stage.edit(plan);
    expect(await isAsked()).toBe(true);
    await stage.edit(firstPlan());
  });

  test("ends a user's oldest session or grant at her limit, and nobody else's", async () => {
    const stage = await stageNow();
    await stage.admin.delete('/realms/acme/access?subject=alice');
    const bob = await holdings(stage, 'bob');
    await stage.edit({
      ...firstPlan(),
      more: { limits: { sessionsPerUser: 2, grantsPerUser: 3 } },
    });
    const browsers = [new Browser(), new Browser(), new Browser()];
    const offline = await stage.tokens(browsers[0], 'phone', { user: 'alice', isOffline: true });
    for (const browser of browsers.slice(1)) {
      await passTime(1000);
      await stage.signIn(browser, 'portal', { user: 'alice' });
    }
    const signedIn = [];
    for (const browser of [...browsers, browsers[2]])
      signedIn.push((await stage.signIn(browser, 'portal')).isIssued);
    expect(signedIn).toEqual([false, true, true, true]);
    expect((await stage.admin.get('/realms/acme/grants?subject=alice')).body.items).toHaveLength(4);
    expect((await stage.refresh('phone', offline)).isIssued).toBe(true);
    await stage.edit(firstPlan());
    expect(await bob.working()).toEqual(bob.all);
  });

  test('ends at that limit the grants of the client that has most, however old the others are', async () => {
    const stage = await stageNow();
    await stage.admin.delete('/realms/acme/access?subject=alice');
    await stage.edit({ ...firstPlan(), more: { limits: { grantsPerUser: 3 } } });
    const browser = new Browser();
    const onPhone = await stage.tokens(browser, 'phone', { user: 'alice', isOffline: true });
    await passTime(1000);
    for (let count = 0; count < 6; count++)
      await stage.signIn(browser, 'portal', { isOffline: true });
    expect((await stage.admin.get('/realms/acme/grants?subject=alice')).body.items).toHaveLength(3);
    expect((await stage.refresh('phone', onPhone)).isIssued).toBe(true);
    await stage.edit(firstPlan());
  });

  test('lets an assertion outlast its session, until its user signs out', async () => {
    const stage = await stageNow();
    await stage.edit({ ...firstPlan(), more: { sessions: { idle: '5m', lifetime: '10m' } } });
    const browser = new Browser();
    const { token } = await stage.signIn(browser, 'wiki', { user: 'alice' });
    await passTime(11 * 60_000);
    expect((await stage.signIn(browser, 'portal')).isIssued).toBe(false);
    expect((await stage.exchange(token)).isIssued).toBe(true);
    await stage.admin.delete('/realms/acme/sessions?subject=alice');
    expect((await stage.exchange(token)).isIssued).toBe(false);
    await stage.edit(firstPlan());
  });
});

describe.skipIf(lacks('redis-server'))('ending access, across nodes and restarts', () => {
  it('ends what a file lost while no node ran, and tells the back channels', async () => {
    const stage = await startStage({ store: 'redis' });
    const [alice, bob] = [await holdings(stage), await holdings(stage, 'bob')];
    await stage.restart(planWith('alice', { password: 1 }));
    await expect.poll(() => stage.notices).toContain('portal alice');
    await stage.restart(firstPlan());
    expect(await alice.working()).toEqual([]);
    expect(await bob.working()).toEqual(bob.all);
  });

  it('ends nothing for a node that starts with older files, until the newer have no node', async () => {
    const stage = await startStage({ store: 'redis' });
    const folder = scratchFolder();
    cpSync(stage.broker.folder, folder, { recursive: true });
    await stage.edit(planWith('alice', { password: 1 }));
    const tokens = await stage.tokens(new Browser(), 'portal', { user: 'alice', password: 1 });
    const [history] = await stage.broker.redis.ask('keys', '*:roster-history:*');
    const versions = async () => {
      await passTime(1000);
      return JSON.parse(await stage.broker.redis.ask('get', history)).data.versions;
    };
    await expect.poll(versions).toHaveLength(2);
    const old = await stage.anotherNode({ folder });
    expect((await stage.refresh('portal', tokens, old)).isIssued).toBe(false);
    expect((await stage.refresh('portal', tokens)).isIssued).toBe(true);
    expect(stage.notices).toEqual([]);

    await stage.broker.stop();
    await passTime(10_000);
    await expect.poll(() => stage.notices).toEqual(['portal alice']);
  });

  it('spares a sign-in with the new password, when another node sees that password late', async () => {
    const stage = await startStage({ store: 'redis' });
    const folder = scratchFolder();
    const copy = () => cpSync(stage.broker.folder, folder, { recursive: true });
    copy();
    const late = await stage.anotherNode({ folder });
    await stage.admin.change('/realms/acme/users/alice', { password: PASSWORDS[1] });
    const tokens = await stage.tokens(new Browser(), 'portal', { user: 'alice', password: 1 });
    expect((await stage.refresh('portal', tokens, late)).isIssued).toBe(false);
    copy();
    await stage.reloaded([late], [0]);
    expect((await stage.refresh('portal', tokens, late)).isIssued).toBe(true);
    expect((await stage.refresh('portal', tokens)).isIssued).toBe(true);
    expect(stage.notices).toEqual([]);
  });
});

describe("ending a directory user's access", () => {
  it.each([
    ['disabled', () => json({ username: 'dora', enabled: false })],
    ['removed', () => ({ status: 404 })],
  ])('is for good, and told, once a use has found her %s', async (_, absent) => {
    const present = () => json({ username: 'dora' });
    const routes = { '/users/self': present, '/users/dora': present };
    const directory = await startMockServer(routes);
    const settings = {
      type: 'http',
      urls: [`${directory.url}/users`],
      lookupUsername: 'a',
      lookupPassword: 'b',
    };
    const stage = await startStage({ plan: { ...firstPlan(), more: { directories: [settings] } } });
    const dora = await holdings(stage, 'dora');
    routes['/users/dora'] = absent;
    expect((await stage.userinfo(dora.held.refresh)).isIssued).toBe(false);
    await expect.poll(() => stage.notices).toContain('portal dora');
    routes['/users/dora'] = present;
    expect(await dora.working()).toEqual([]);
    await holdings(stage, 'dora');
  });
});
