import { beforeAll, describe, expect, it } from 'vitest';
import { heading, launchChromium, newPage, press, typePassword } from '../../support/chromium.ts';
import { passTime } from '../../support/clock.ts';
import { startDemoHere } from '../../support/demo-here.ts';
import { SAMPLE_PASSWORD } from '../../support/demo.ts';
import { expectFitAndAccessible } from '../../support/looks.ts';
import { oidcSite, wsFedSite } from '../../support/sign-out-sites.ts';
import { lacks } from '../../support/tools.ts';

const SAMPLES = ['wiki', 'crm', 'portal'];
const ALL_OUT = { Wiki: 'confirmed', CRM: 'confirmed', Portal: 'confirmed' };

const reportOn = async (page) =>
  Object.fromEntries(
    await page.$$eval('[data-status]', (lines) =>
      lines.map((line) => [line.querySelector('strong').textContent, line.dataset.status]),
    ),
  );

describe.skipIf(lacks('chromium'))("the sign-out page and the demo's applications", async () => {
  const many = await Promise.all([1, 2, 3, 4, 5, 6, 7].map((n) => wsFedSite({ id: `site${n}` })));
  const framed = await oidcSite({ id: 'framed', channel: 'front' });
  let browser, url, realm;

  beforeAll(async () => {
    ({ url } = await startDemoHere((acme) => {
      acme.applications.find(({ id }) => id === 'portal').consent = false;
      acme.applications.push(...[...many, framed].map(({ settings }) => settings));
    }));
    realm = `${url}/realms/acme`;
    for (const one of [...many, framed]) one.realm = realm;
    browser = await launchChromium();
  });

  async function signIn(way = 'local', more = []) {
    const page = await newPage(browser);
    for (const id of SAMPLES) {
      await page.goto(`${url}/${id}?whr=${way}`, { waitUntil: 'commit' });
      if (id === 'wiki')
        await typePassword(page, way === 'local' ? 'alice' : 'carol', SAMPLE_PASSWORD);
      await heading(page, 'You are in');
    }
    for (const one of more) {
      await page.goto(`${one.url}/sign-in`, { waitUntil: 'commit' });
      await heading(page, `At ${one.id}`);
    }
    return page;
  }

  /** What the sample applications say of this browser, in the report's words. */
  async function realSessions(page) {
    const html = await (await page.request.get(`${url}/signed-out`)).text();
    const lines = html.matchAll(/data-status="(\w+)"><strong>(\w+)/g);
    return Object.fromEntries([...lines].map(([, status, name]) => [name, status]));
  }

  async function expectAllOut(page, others = {}) {
    await heading(page, 'You are signed out of Acme');
    expect(await reportOn(page)).toEqual({ ...ALL_OUT, ...others });
    expect(await realSessions(page)).toEqual(ALL_OUT);
  }

  async function signOutAt(page, place = realm) {
    await page.goto(`${place}/`);
    await press(page, 'Sign out');
  }

  async function signInAgain(page, user) {
    await page.goto(`${realm}/federation?wa=wsignin1.0&wtrealm=urn:test:site1&wfresh=0&whr=local`);
    await typePassword(page, user, SAMPLE_PASSWORD);
    await heading(page, 'At site1');
  }

  it('agree after a double click, whose second half comes during a visit', async () => {
    const page = await signIn('local', [many[0]]);
    await page.goto(`${realm}/`);
    const visited = Promise.withResolvers();
    many[0].fault = ({ headers }) => {
      if (!headers.cookie) return undefined;
      many[0].fault = undefined;
      return new Promise(() => visited.resolve());
    };
    // Another tab plays the first click, since Playwright waits for a navigation that is under way.
    const form = { csrf: await page.locator('[name=csrf]').last().inputValue() };
    const first = await page.context().newPage();
    await page.request.post(`${realm}/sign-out`, { form, maxRedirects: 0 });
    await first.goto(`${realm}/sign-out`, { waitUntil: 'commit' });
    await visited.promise;
    await first.close();
    await press(page, 'Sign out');
    await expectAllOut(page, { site1: 'confirmed' });
    expect(many[0].session.hasEnded).toBe(true);
  });

  it('agree after a double click, whose first answer never arrives', async () => {
    const page = await signIn();
    await page.goto(`${realm}/`);
    const cookies = await page.context().cookies(`${realm}/`);
    await fetch(`${realm}/sign-out`, {
      method: 'POST',
      headers: { cookie: cookies.map(({ name, value }) => `${name}=${value}`).join('; ') },
      body: new URLSearchParams({ csrf: await page.locator('[name=csrf]').last().inputValue() }),
      redirect: 'manual',
    });
    await press(page, 'Sign out');
    await expectAllOut(page);
  });

  it('agree after another user has signed in, in the same browser', async () => {
    const page = await signIn();
    await signInAgain(page, 'bob');
    await signOutAt(page);
    await heading(page, 'You are signed out of Acme');
    // Portal was told when bob signed in.
    expect(await reportOn(page)).toEqual({
      Wiki: 'confirmed',
      CRM: 'confirmed',
      site1: 'confirmed',
    });
    expect(await realSessions(page)).toEqual(ALL_OUT);
  });

  it('agree on a page that was open while the user signed in again in another tab', async () => {
    const page = await signIn();
    await page.goto(`${realm}/`);
    await signInAgain(await page.context().newPage(), 'alice');
    await press(page, 'Sign out');
    await expectAllOut(page, { site1: 'confirmed' });
  });

  it("agree with Partner's page after its logout token, and again when the user returns", async () => {
    const page = await signIn('partner-oidc');
    await page.route(/[?&]sid=/, (route) => route.abort());
    await signOutAt(page, `${url}/realms/partner`);
    await heading(page, 'You are partly signed out');
    expect(await reportOn(page)).toEqual({ Acme: 'unconfirmed' });
    expect(await realSessions(page)).toEqual({
      ...ALL_OUT,
      Wiki: 'unconfirmed',
      CRM: 'unconfirmed',
    });
    await page.goto(`${realm}/sign-out`);
    await expectAllOut(page);
  });

  it("agree after Partner's front-channel logout", async () => {
    const page = await signIn('partner-oidc');
    await signOutAt(page, `${url}/realms/partner`);
    await page
      .frameLocator('iframe')
      .getByText('You are signed out')
      .waitFor({ state: 'attached' });
    expect(await realSessions(page)).toEqual(ALL_OUT);
  });

  it('agree that a trusted IdP without sign-out is still signed in', async () => {
    const partner = 'Partner over OAuth 2.0';
    const page = await signIn('partner-oauth2');
    await page.goto(`${url}/wiki/result`);
    await press(page, 'Sign out everywhere');
    await heading(page, 'Sign out?');
    expect(await page.innerText('main')).toMatch(/as Carol.*stay signed in at Partner/s);
    await press(page, 'Sign out');
    await page.getByText('This page goes on to Wiki in 10 seconds').waitFor();
    await page.getByRole('link', { name: 'Stay on this page' }).click();
    await page.waitForURL(/report$/);
    await expectAllOut(page, { [partner]: 'kept' });
    expect(await page.innerText('main')).toMatch(/as Carol.*Still signed in at Partner/s);
    await expectFitAndAccessible(page, 'You are signed out of Acme');
    await page.getByRole('link', { name: 'Continue' }).click();
    await heading(page, 'After signing out');
    await page.goto(`${url}/realms/partner/`);
    await heading(page, 'Hello, Carol');
  });

  it('agree on ten applications and Partner, in chains of at most 16 redirects', async () => {
    const page = await signIn('partner-wsfed', many);
    let longest = 0;
    const lengthOf = (request) => (request ? 1 + lengthOf(request.redirectedFrom()) : 0);
    page.on('request', (one) => (longest = Math.max(longest, lengthOf(one.redirectedFrom()))));
    await signOutAt(page);
    await expectAllOut(page, {
      ...Object.fromEntries(many.map(({ id }) => [id, 'confirmed'])),
      'Partner over WS-Federation': 'confirmed',
    });
    expect(many.filter(({ session }) => !session.hasEnded)).toEqual([]);
    expect(longest).toBeLessThanOrEqual(16);
  });

  it("agree after Partner's clean-up in a frame, in which another site gets no cookie", async () => {
    const page = await signIn('partner-wsfed', [framed, many[0]]);
    const cleanUp = `${realm}/trusted-idps/partner-wsfed/logout?wa=wsignoutcleanup1.0`;
    // Of the demo's pages, only those that are not HTML have no policy against frames.
    await page.goto(`${url}/demo.css`);
    await page.evaluate(
      (src) => document.body.append(Object.assign(document.createElement('iframe'), { src })),
      cleanUp,
    );
    await heading(page.frameLocator('iframe'), 'You are partly signed out');
    const unsure = { framed: 'unconfirmed', site1: 'unconfirmed' };
    expect(await reportOn(page.frames()[1])).toEqual({ ...ALL_OUT, ...unsure });
    expect(await realSessions(page)).toEqual(ALL_OUT);
    expect([framed.session.hasEnded, many[0].session.hasEnded]).toEqual([true, false]);
  });

  it('agree after an idle hour, whether or not the user has signed in again', async () => {
    const [away, back] = [await signIn(), await signIn()];
    await away.goto(`${realm}/`);
    await passTime(150 * 60_000);
    await press(away, 'Sign out');
    await expectAllOut(away);
    await signInAgain(back, 'alice');
    await signOutAt(back);
    await expectAllOut(back, { site1: 'confirmed' });
  });
});
