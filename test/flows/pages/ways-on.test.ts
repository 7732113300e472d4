import { beforeAll, describe, expect, it } from 'vitest';
import { code, SECRET } from '../../support/authenticator.ts';
import { heading, launchChromium, newPage, press, typePassword } from '../../support/chromium.ts';
import { passTime } from '../../support/clock.ts';
import { startDemoHere } from '../../support/demo-here.ts';
import { SAMPLE_PASSWORD } from '../../support/demo.ts';
import { lacks } from '../../support/tools.ts';

const TOO_LONG = 31 * 60_000;
const PHONE = { viewport: { width: 360, height: 720 } };

describe.skipIf(lacks('chromium'))('no page of the demo is a dead end', () => {
  let browser, url;

  const withCodes = ({ users }) =>
    users.push({
      ...users[0],
      username: 'dora',
      claims: { role: 'User' },
      totpSecret: SECRET,
      requireTotp: true,
    });

  beforeAll(async () => {
    [browser, { url }] = await Promise.all([launchChromium(), startDemoHere(withCodes)]);
  });

  async function open(path) {
    const page = await newPage(browser, PHONE);
    await page.goto(url + path);
    return page;
  }

  const follow = (page, name) => page.getByRole('link', { name }).click();

  const signIn = (page, name) => typePassword(page, name, SAMPLE_PASSWORD);

  /** By the sample application's own session. */
  async function expectIn(page, application, subject) {
    await heading(page, `You are in ${application}`);
    expect(await page.locator('#subject').textContent()).toBe(subject);
  }

  /** Its text, once all that can be tapped has been found large enough for a finger. */
  async function textOf(page, title) {
    await heading(page, title);
    await page.waitForLoadState();
    const small = await page
      .locator('main :is(a, button)')
      .evaluateAll((all) => all.filter((one) => one.offsetHeight < 44).map((one) => one.outerHTML));
    expect(small).toEqual([]);
    return page.locator('main').innerText();
  }

  /** The second click comes while the first is being answered. Returns how many forms were sent. */
  async function clickTwice(page, name) {
    let sent = 0;
    const count = (request) =>
      /\/login\//.test(request.url()) && request.method() === 'POST' && sent++;
    page.on('request', count);
    const from = page.url();
    const accepted = await page.getByRole('button', { name }).evaluate((button) => {
      const events = [];
      window.addEventListener('submit', (event) => events.push(!event.defaultPrevented));
      button.click();
      const now = Date.now();
      Date.now = () => now + 3000;
      button.click();
      return events;
    });
    await page.waitForURL((to) => to.href !== from);
    page.off('request', count);
    expect(accepted).toEqual([true, false]);
    return sent;
  }

  it('tells bob who was refused where, and lets somebody else in', async () => {
    const page = await open('/wiki?whr=local');
    await signIn(page, 'bob');
    expect(await textOf(page, 'That did not work')).toMatch(/Wiki[^]*not allowed[^]*as bob/);
    await page.reload();
    await follow(page, 'Back to Wiki');
    await follow(page, 'Sign in as somebody else');
    await press(page, 'Username and password');
    await signIn(page, 'alice');
    await expectIn(page, 'Wiki', 'alice');
  });

  it('ends at the application after the sign-in page and the consent page were left open', async () => {
    const page = await open('/portal?whr=local');
    await passTime(TOO_LONG);
    await signIn(page, 'alice');
    expect(await textOf(page, 'That did not work')).toContain('Portal');
    await follow(page, 'Start again');
    await signIn(page, 'alice');
    await heading(page, 'Share your details');
    await passTime(TOO_LONG);
    await press(page, 'Allow');
    await follow(page, 'Start again');
    await press(page, 'Allow');
    await expectIn(page, 'Portal', 'alice');
  });

  it("takes carol's address to Partner, and brings her back after she lingered there", async () => {
    const page = await open('/crm');
    await page.getByLabel('e-mail address').fill('carol@partner.example');
    await press(page, 'Continue');
    await page.getByRole('link', { name: 'Sign in another way' }).waitFor();
    await press(page, 'Partner over SAML');
    expect(await page.getByLabel('Username').inputValue()).toBe('carol@partner.example');
    await passTime(TOO_LONG);
    await signIn(page, 'carol@partner.example');
    await follow(page, 'Start again');
    await signIn(page, 'carol@partner.example');
    await expectIn(page, 'CRM', 'partner-saml:carol');

    for (const [path, title] of [
      ['/realms/acme/', 'Hello, Carol'],
      ['/portal', 'Share your'],
    ]) {
      await page.goto(url + path);
      const text = await textOf(page, title);
      expect(text).toContain('signed in as Carol (carol@partner.example)');
      expect(text).not.toContain('partner-saml:');
    }
  });

  it('keeps the password form over a reload, and remembers no mistyped domain', async () => {
    const page = await open('/wiki');
    await page.getByLabel('e-mail address').fill('carol@partnr.example');
    await press(page, 'Continue');
    await textOf(page, /^Sign in/);
    await page.reload();
    expect(await page.getByLabel('Username').inputValue()).toBe('carol@partnr.example');
    await signIn(page, 'carol@partnr.example');
    await page.getByRole('alert').waitFor();
    await page.reload();
    await heading(page, /^Sign in/);
    await page.goto(`${url}/wiki`);
    await textOf(page, 'Choose how to sign in');
  });

  it('goes back a step after Cancel and from the code, and on from the application', async () => {
    const page = await open('/crm');
    await press(page, 'Username and password');
    await heading(page, /^Sign in/);
    await press(page, 'Cancel');
    await heading(page, 'did not let you in');
    await page.goBack();
    await signIn(page, 'dora');
    expect(await textOf(page, 'Enter your code')).toContain('Sign in as somebody else');
    await page.goBack();
    await signIn(page, 'alice');
    await expectIn(page, 'CRM', 'alice');
    await page.goBack();
    await textOf(page, 'Hello, Alice');
    await follow(page, 'Continue to CRM');
    await expectIn(page, 'CRM', 'alice');
  });

  it('takes two clicks for one, on each form', async () => {
    const page = await open('/portal');
    expect(await clickTwice(page, 'Username and password')).toBe(1);
    await page.getByLabel('Username').fill('dora');
    await page.getByLabel('Password').fill(SAMPLE_PASSWORD);
    expect(await clickTwice(page, 'Sign in')).toBe(1);
    await page.getByLabel('Six-digit code').fill(code());
    expect(await clickTwice(page, 'Continue')).toBe(1);
    expect(await clickTwice(page, 'Allow')).toBe(1);
    await expectIn(page, 'Portal', 'dora');
  });
});
