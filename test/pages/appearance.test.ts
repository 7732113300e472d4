import { beforeAll, describe, expect, it } from 'vitest';
import {
  accessibilityFaults,
  heading,
  launchChromium,
  newPage,
  press,
  typePassword,
} from '../support/chromium.ts';
import { SAMPLE_PASSWORD, startDemo } from '../support/demo.ts';
import { lacks } from '../support/tools.ts';

const LOOKS = [
  ['light', 1100],
  ['dark', 340],
];

async function inspect(page, title) {
  await heading(page, title);
  await page.waitForLoadState();
  for (const [colorScheme, width] of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 720 });
    expect(await accessibilityFaults(page), `${title}, ${colorScheme}`).toEqual([]);
    expect(await page.evaluate('document.documentElement.scrollWidth'), title).toBe(width);
  }
}

describe.skipIf(lacks('chromium'))(
  'pages pass axe and fit the screen, light and dark',
  { timeout: 180_000 },
  () => {
    let browser, url;

    beforeAll(async () => {
      [browser, { url }] = await Promise.all([launchChromium(), startDemo()]);
    });

    it('from the start page to signing out', async () => {
      const page = await newPage(browser);
      await page.goto(url);
      await inspect(page, 'Any application');
      await page.getByRole('link', { name: 'Portal' }).first().click();
      await inspect(page, 'Choose how to sign in');
      await press(page, 'Username and password');
      await inspect(page, /^Sign in/);
      await typePassword(page, 'alice', 'wrong');
      await page.getByRole('alert').waitFor();
      await inspect(page, /^Sign in/);
      await typePassword(page, 'alice', SAMPLE_PASSWORD);
      await inspect(page, 'Share your details');
      await press(page, 'Allow');
      await heading(page, 'You are in Portal');
      await page.getByRole('link', { name: 'Wiki' }).click();
      await inspect(page, 'You are in Wiki');
      await page.goto(`${url}/realms/acme/`);
      await inspect(page, 'Hello, Alice');
      await press(page, 'Sign out');
      await inspect(page, 'signed out');
    });

    it('on the way to a refusal', async () => {
      const page = await newPage(browser);
      // Holds the hand-over page still. Its button does not use this method.
      await page.addInitScript('HTMLFormElement.prototype.submit = () => {}');
      await page.goto(`${url}/crm?whr=local`);
      await typePassword(page, 'bob', SAMPLE_PASSWORD);
      await inspect(page, 'One moment');
      await press(page, 'Continue');
      await inspect(page, 'did not let you in');
      await page.goto(`${url}/realms/acme/federation?wa=wsignin1.0&wtrealm=urn:unknown`);
      await inspect(page, 'That did not work');
    });
  },
);
