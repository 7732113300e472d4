import { beforeAll, describe, expect, it } from 'vitest';
import { PASSWORD } from '../../support/broker.ts';
import { accessibilityFaults, launchChromium, newPage } from '../../support/chromium.ts';
import { lacks } from '../../support/tools.ts';
import { shippedTexts } from '../../../src/base/languages/shipped.ts';
import { startStage } from './stage.ts';

describe.skipIf(lacks('chromium'))('pages in other scripts', { timeout: 120_000 }, () => {
  let browser, realm, portal;

  beforeAll(async () => {
    [browser, { realm, portal }] = await Promise.all([launchChromium(), startStage()]);
  });

  it.each([
    ['ar', 'dark', 'dark-logo'],
    ['ja', 'light', 'logo'],
  ])(
    "pass axe and fit a phone in %s, with the realm's %s looks",
    async (tag, colorScheme, logo) => {
      const viewport = { width: 340, height: 720 };
      const page = await newPage(browser, { colorScheme, viewport });
      const texts = shippedTexts(tag);
      const judge = async (key) => {
        await page.getByText(texts[key], { exact: true }).first().waitFor();
        await page.waitForLoadState();
        expect(await accessibilityFaults(page), key).toEqual([]);
        expect(await page.evaluate('document.documentElement.scrollWidth'), key).toBe(340);
      };
      const signIn = async (username) => {
        await page.getByLabel(texts['password.username']).fill(username);
        await page.getByLabel(texts['password.password']).fill(PASSWORD);
        await page.keyboard.press('Enter');
      };

      await page.goto(await portal.start(realm));
      await page.locator(`nav [hreflang=${tag}]`).click();
      await judge('chooser.title');
      expect(await page.evaluate('document.images[0].currentSrc')).toBe(`${realm}/assets/${logo}`);
      expect(
        await page.evaluate("getComputedStyle(document.querySelector('main')).borderRadius"),
      ).toBe('3px');
      await page.getByText(texts['chooser.local']).click();
      await judge('password.password');
      await signIn('dana');
      await judge('oneTimeCode.code');
      await page.goto(await portal.start(realm, { whr: 'local' }));
      await signIn('alice');
      await judge('consent.allow');
      await page.goto(`${realm}/nothing`);
      await judge('error.not_found');
      await page.goto(`${realm}/`);
      await judge('user.details');
      await page.getByRole('button', { name: texts['signOut.submit'] }).click();
      await judge('signedOut.again');
    },
  );
});
