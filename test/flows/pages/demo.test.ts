import { spawnSync } from 'node:child_process';
import { beforeAll, describe, expect, it } from 'vitest';
import { crossrealm } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { DEMO, SAMPLE_PASSWORD, startDemo } from '../../support/demo.ts';

const PARTNERS = ['partner-wsfed', 'partner-saml', 'partner-oidc', 'partner-oauth2'];

let demo;

beforeAll(async () => {
  demo = await startDemo({ newKeys: true });
});

/** Follows a link of the start page. */
async function click(browser, href) {
  const start = await browser.open(demo.url);
  expect(start.$(`a[href="${href}"]`)).toHaveLength(1);
  return browser.open(demo.url + href);
}

const signIn = async (browser, href, user) =>
  browser.signIn(await click(browser, href), user, SAMPLE_PASSWORD);

describe.each(['wiki', 'crm', 'portal'])('the sample application %s', (id) => {
  it.each(['local', ...PARTNERS])('shows the claims of a user from %s', async (way) => {
    const browser = new Browser();
    const user = way === 'local' ? 'alice' : 'carol';
    let page = await signIn(browser, `/${id}?whr=${way}`, user);
    if (id === 'portal') page = await browser.submit(page, {}, { action: '/consent' });
    expect(page.$('#subject').text(), page.text).toBe(way === 'local' ? user : `${way}:carol`);
    expect(page.$('dl').text()).toContain(`${user}@`);
    expect(page.$('dl').text()).toContain('User');
  });

  it('shows that bob is refused', async () => {
    const page = await signIn(new Browser(), `/${id}?whr=local`, 'bob');
    expect(page.$('#subject')).toHaveLength(0);
    expect(page.text).toContain('access_denied');
  });
});

describe('signing out', () => {
  it('goes on to the broker at a second click, when the sample has no session left', async () => {
    const browser = new Browser();
    const result = await signIn(browser, '/wiki?whr=local', 'alice');
    await browser.submit(result, {}, { action: '/sign-out', follow: false });
    expect((await browser.submit(result, {}, { action: '/sign-out' })).title).toBe('Sign out?');
  });

  async function signInEverywhere(way) {
    const browser = new Browser();
    await signIn(browser, `/wiki?whr=${way}`, 'carol');
    await click(browser, '/crm');
    const portal = await click(browser, '/portal');
    if (portal.title.startsWith('Share')) await browser.submit(portal, {}, { action: '/consent' });
    expect((await browser.open(`${demo.url}/signed-out`)).text.match(/Signed in as/g)).toHaveLength(
      3,
    );
    return browser;
  }

  async function signOutAt(browser, path) {
    const page = await browser.submit(
      await browser.open(demo.url + path),
      {},
      { action: '/sign-out' },
    );
    return page.title === 'Sign out?' ? browser.submit(page) : page;
  }

  const signedOut = ({ $ }) =>
    $('[data-status=confirmed] strong')
      .toArray()
      .map((name) => $(name).text());

  describe.each(PARTNERS.slice(0, 3))('a user from %s', (way) => {
    it.each(['wiki', 'crm', 'portal'])(
      'leaves all applications and Partner, from %s',
      async (id) => {
        const browser = await signInEverywhere(way);
        let page = await signOutAt(browser, `/${id}/result`);
        // Partner pauses for the frame of its front-channel logout.
        if (way === 'partner-oidc') page = await browser.open(page.$('#next').attr('href'));
        expect(page.title, page.text).toBe('After signing out');
        expect(signedOut(page)).toEqual(['Wiki', 'CRM', 'Portal']);
        expect(signedOut(await browser.open(`${demo.url}/realms/acme/sign-out`))).toHaveLength(4);
        expect((await browser.open(`${demo.url}/realms/partner/`)).title).toBe('Sign in');
      },
    );
  });

  it.each(PARTNERS.slice(0, 2))('at Partner reaches all applications over %s', async (way) => {
    const browser = await signInEverywhere(way);
    const page = await signOutAt(browser, '/realms/partner/');
    expect(page.title, page.text).toBe('You are signed out of Partner');
    expect(signedOut(await browser.open(`${demo.url}/signed-out`))).toHaveLength(3);
  });
});

it('starts over in both realms', async () => {
  const browser = new Browser();
  await signIn(browser, '/wiki?whr=partner-saml', 'carol');
  await click(browser, '/realms/acme/start-over');
  const chooser = await click(browser, '/wiki');
  expect(chooser.title).toBe('Choose how to sign in');
  expect((await browser.submit(chooser, { whr: 'partner-saml' })).title).toBe('Sign in');
});

it('ships realms that pass the check with no environment', () => {
  const { status, stderr } = crossrealm(['check'], { env: {} });
  expect(stderr.replace(/.*(sample passwords|shares the domain partner\.example).*\n/g, '')).toBe(
    '',
  );
  expect(status).toBe(0);
});

it('ships realms that are refused at a public address', () => {
  const { status, stderr } = crossrealm(['serve', '--url', 'https://sso.example']);
  expect(status).toBe(1);
  expect(stderr).toContain('sample passwords');
});

it('says what to do about a busy port', () => {
  const env = { CROSSREALM_PORT: String(demo.port) };
  const { status, stderr } = spawnSync(process.execPath, [DEMO], { env, encoding: 'utf8' });
  expect(status).toBe(1);
  expect(stderr).toContain(`Port ${demo.port} is in use. Pick another: CROSSREALM_PORT`);
});

it('says where to go, and ends on Ctrl-C', async () => {
  const another = await startDemo();
  expect(another.output.join('\n')).toContain(`Open ${another.url}`);
  // The broker shares the demo's standard error, so this returns only once both have ended.
  expect(await another.stop('SIGINT')).toBe(0);
});

describe('joining the demo', () => {
  const newestLink = async (browser) => {
    const link = (await click(browser, '/mailbox')).$('.mail a').first().attr('href');
    expect(link).toContain('/set-password/');
    return link;
  };

  it('takes an invited user from the mailbox to an application', async () => {
    const browser = new Browser();
    await browser.submit(await click(browser, '/invite'), { username: 'dana' });
    const form = await browser.open(await newestLink(browser));
    await browser.submit(form, { password: 'plum otter canal' });
    expect((await click(browser, '/wiki?whr=local')).$('#subject').text()).toBe('dana');
    expect((await click(new Browser(), '/wiki?whr=local')).text).toContain('Forgot your password?');
  });

  it("invites nobody for another site's form", async () => {
    const headers = { origin: 'http://other.localhost' };
    const page = await new Browser().post(`${demo.url}/invite`, { username: 'eve' }, { headers });
    expect([page.status, page.text]).toEqual([400, expect.stringContaining('another site')]);
  });
});
