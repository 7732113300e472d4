import { beforeAll, describe, expect, it, vi } from 'vitest';
import { startAdmin } from '../admin/api/client.ts';
import { PASSWORD } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { settingsOf } from '../support/outcomes.ts';
import { oidcSite } from '../support/sign-out-sites.ts';
import { oidcIdp } from '../support/upstreams.ts';
import { entriesOn, FIREFOX, noticesOn, signedIn, usersNamed } from './stage.ts';

const MINUTE = 60_000;
const IPHONE =
  'Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.5 Mobile/15E148 Safari/604.1';
const NAMES = 'ann bea cat dee eve fay gil hal ida joy kim lea may nel oda'.split(' ');

let broker, api, realm, portal, deaf;
const unused = [...NAMES];

const pageOf = (browser, query = '', options = {}) =>
  browser.open(`${realm}/account${query}`, options);
const sessionsOf = async (browser) => entriesOn(await pageOf(browser), 'sessions');
const isSignedIn = async (browser) => (await pageOf(browser)).title === 'Your account';
const endOthers = async (browser, fields) =>
  browser.submit(await pageOf(browser), fields, { action: '/end-others' });

async function twoBrowsers(name = unused.pop()) {
  return { name, here: await signedIn(realm, name), there: await signedIn(realm, name, IPHONE) };
}

beforeAll(async () => {
  portal = await oidcSite({ name: 'Portal' });
  deaf = await oidcSite({ id: 'deaf', name: 'Old wiki', channel: 'none' });
  const idp = await oidcIdp({ name: 'Partner' });
  const acme = {
    users: usersNamed(...NAMES),
    directories: [{ type: 'stored' }],
    applications: settingsOf({ portal, deaf }),
    sessions: { idle: '30m' },
  };
  ({ broker, api } = await startAdmin({ realms: { acme, far: { trustedIdps: [idp.settings] } } }));
  realm = portal.realm = deaf.realm = broker.realm('acme');
});

describe("a user's sessions", () => {
  it('are listed with browser, address, method and applications, this one first', async () => {
    const { here, there } = await twoBrowsers();
    await there.open(`${portal.url}/sign-in`);
    const [own, other, ...more] = await sessionsOf(here);
    expect(own).toMatchObject({ title: 'Firefox on Windows', form: undefined });
    expect(own.text).toContain('This browser');
    expect(other).toMatchObject({
      title: 'Safari on iOS',
      'IP address': '127.0.0.1',
      'Signed in with': 'Password',
      Applications: 'Portal',
    });
    expect(more).toEqual([]);
  });

  it("have their times in the page's language, with the zone", async () => {
    const browser = await signedIn(realm, unused.pop());
    const { $ } = await pageOf(browser, '', { headers: { 'accept-language': 'ja' } });
    expect($('time').first().text()).toMatch(/^\d{4}年\d+月\d+日 \d+:\d\d UTC$/);
  });

  it('show no words that a browser made up, and are shown to admins alike', async () => {
    const name = unused.pop();
    const browser = await signedIn(realm, name, `Call-the-helpdesk/1.0 ${'(x'.repeat(3000)}`);
    await signedIn(realm, name, FIREFOX);
    expect((await sessionsOf(browser))[0].title).toBe('Unknown browser');
    const { items } = (await api.get(`/realms/acme/sessions?subject=${name}`)).body;
    const seen = { address: '127.0.0.1', lastUsedAt: expect.stringMatching(/Z$/) };
    expect(items.find((one) => one.browser)).toMatchObject({
      ...seen,
      browser: 'Firefox',
      system: 'Windows',
    });
    expect(items.find((one) => !one.browser)).toMatchObject(seen);
  });

  it('are never named on the page as their cookies name them', async () => {
    const { here, there } = await twoBrowsers();
    const { html } = await pageOf(here);
    for (const browser of [here, there]) {
      const [, id] = /\.session=([\w-]+)\./.exec(await browser.jar.getCookieString(`${realm}/`));
      expect(html).not.toContain(id);
    }
  });

  it('come twenty to a page, and all others end at once', async () => {
    const name = unused.pop();
    let browser;
    for (let count = 0; count < 22; count++) browser = await signedIn(realm, name);
    const first = await pageOf(browser);
    const second = await browser.open(first.$('[rel=next]').attr('href'));
    const beyond = await pageOf(browser, '?sessions=1e99');
    const counts = [first, second, beyond].map((page) => entriesOn(page, 'sessions').length);
    expect(counts).toEqual([20, 2, 2]);
    const after = await endOthers(browser);
    expect(noticesOn(after)).toEqual(['21 sessions were ended.']);
    expect(entriesOn(after, 'sessions')).toHaveLength(1);
  });

  it("are not those of her name's former holder", async () => {
    const add = () => api.post('/realms/acme/users', { username: 'sam', password: PASSWORD });
    await add();
    await signedIn(realm, 'sam');
    await api.remove('/realms/acme/users/sam');
    await add();
    expect(await sessionsOf(await signedIn(realm, 'sam'))).toHaveLength(1);
  });
});

describe('ending a session', () => {
  it('tells the back channel, names who was not reached, and says the same at a double click', async () => {
    const { here, there } = await twoBrowsers();
    for (const site of [portal, deaf]) await there.open(`${site.url}/sign-in`);
    const [, { form }] = await sessionsOf(here);
    const said = ['1 session was ended.', expect.stringMatching(/did not confirm.*: Old wiki\.$/)];
    expect(noticesOn(await here.send(form))).toEqual(said);
    expect(portal.session.hasEnded).toBe(true);
    expect([await isSignedIn(here), await isSignedIn(there)]).toEqual([true, false]);
    expect(noticesOn(await here.send(form))).toEqual(said);
  });

  it('ends all before a slow application answers, and still tells it of each', async () => {
    const [name, browsers] = [unused.pop(), []];
    for (let count = 0; count < 17; count++) {
      browsers.push(await signedIn(realm, name));
      await browsers.at(-1).open(await portal.signInUrl(), { stopAt: /reply/ });
    }
    let [calls, wake] = [0, () => {}];
    const slow = new Promise((resolve) => (wake = () => resolve({})));
    portal.fault = () => (calls++, slow);
    const answer = endOthers(await signedIn(realm, name));
    await vi.waitFor(() => expect(calls).toBeGreaterThanOrEqual(16), 10_000);
    expect(await Promise.all(browsers.map(isSignedIn))).not.toContain(true);
    await passTime(MINUTE);
    expect(noticesOn(await answer)).toEqual([
      '17 sessions were ended.',
      expect.stringContaining('Portal'),
    ]);
    wake();
    await vi.waitFor(() => expect(calls).toBe(17), 10_000);
    portal.fault = undefined;
  });

  it('claims nothing for one that had ended, and takes the earlier notice away', async () => {
    const { here } = await twoBrowsers();
    const [, { form }] = await sessionsOf(here);
    const { url } = await endOthers(here);
    expect(noticesOn(await here.send(form))).toEqual([expect.stringMatching(/^Nothing was ended/)]);
    expect(noticesOn(await here.open(url))).toEqual([]);
  });

  it("cannot reach another user's, nor show her that user's notice", async () => {
    const [victim, { here }] = [await twoBrowsers(), await twoBrowsers()];
    const [[, theirs], [, { form }]] = [await sessionsOf(victim.here), await sessionsOf(here)];
    await here.send({ ...form, fields: { ...form.fields, session: theirs.form.fields.session } });
    expect(await isSignedIn(victim.there)).toBe(true);
    expect(noticesOn(await here.open((await endOthers(victim.here)).url))).toEqual([]);
  });

  it('needs the CSRF token, and a session', async () => {
    const { here, there } = await twoBrowsers();
    const { forms } = await pageOf(here);
    const remove = { url: `${realm}/account/applications/remove`, fields: {} };
    for (const form of [...forms, remove]) {
      const forged = { ...form, fields: { ...form.fields, csrf: 'guess' } };
      expect((await here.send(forged)).code).toBe('csrf_failed');
      expect((await new Browser().send(form)).title).toBe('Sign in');
    }
    expect(await isSignedIn(there)).toBe(true);
  });

  it('warns a federated user that her IdP may let the other browser back in', async () => {
    const [here, there] = [new Browser(), new Browser()];
    await there.open(`${broker.realm('far')}/account`);
    const page = await here.open(`${broker.realm('far')}/account`);
    const [, other] = entriesOn(page, 'sessions');
    expect(other['Signed in with']).toBe('Partner');
    expect(noticesOn(await here.send(other.form))[1]).toContain('still be signed in at Partner');
  });
});

describe('as time passes', () => {
  it('the last use follows the last token', async () => {
    const browser = await signedIn(realm, unused.pop());
    await passTime(10 * MINUTE);
    await browser.open(`${portal.url}/sign-in`);
    const { $ } = await pageOf(browser);
    const [begun, used] = $('time')
      .toArray()
      .map(({ attribs }) => Date.parse(attribs.datetime));
    expect(Math.round((used - begun) / MINUTE)).toBe(10);
  });

  it('an idle session stays listed only if it has applications to tell', async () => {
    const { name, there } = await twoBrowsers();
    await there.open(`${portal.url}/sign-in`);
    await passTime(180 * MINUTE);
    const here = await signedIn(realm, name);
    const [, idle, ...more] = await sessionsOf(here);
    expect(idle.text).toContain('It has timed out');
    expect(more).toEqual([]);
    await here.send(idle.form);
    expect(portal.session.hasEnded).toBe(true);
  });
});
