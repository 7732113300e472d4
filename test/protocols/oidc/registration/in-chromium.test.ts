import { describe, expect, it } from 'vitest';
import { TOKEN } from '../../../admin/api/client.ts';
import { PASSWORD } from '../../../support/broker.ts';
import {
  accessibilityFaults,
  heading,
  launchChromium,
  newPage,
  press,
  typePassword,
} from '../../../support/chromium.ts';
import { startMockServer } from '../../../support/mock-server.ts';
import { lacks } from '../../../support/tools.ts';
import { API, SETTINGS, startStage } from './stage.ts';

describe.skipIf(lacks('chromium'))('in Chromium, on a phone', () => {
  it('a user approves a registered client, and an admin removes it', async () => {
    const [stage, browser] = await Promise.all([startStage({ acme: SETTINGS }), launchChromium()]);
    const site = await startMockServer({
      '/callback': () => ({ headers: { 'content-type': 'text/html' }, body: '<h1>Back</h1>' }),
    });
    const acme = stage.in('acme');
    for (let count = 0; count < 26; count++)
      await acme.register({ client_name: 'W'.repeat(count * 4) });
    const client = await acme.register({
      client_name: '<b>Planner</b>',
      redirect_uris: [`${site.url}/callback`],
    });
    const page = await newPage(browser, { viewport: { width: 375, height: 700 } });
    const isSound = async (title) => {
      await heading(page, title);
      expect(await accessibilityFaults(page)).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);
    };

    await page.goto(acme.authorizeUrl(client, { resource: API }));
    await typePassword(page, 'alice', PASSWORD);
    await isSound('Share your details');
    expect(await page.locator('#self-registered').textContent()).toContain('on this device');
    await press(page, 'Allow');
    await heading(page, 'Back');

    await page.goto(`${stage.broker.url}/admin/realms/acme/registered-clients`);
    await page.locator('[name=token]').fill(TOKEN);
    await page.keyboard.press('Enter');
    await isSound('Registered clients');
    await page.getByRole('link', { name: '<b>Planner</b>' }).click();
    await isSound('Planner');
    await press(page, 'Remove this client');
    await page.getByText('26 clients').waitFor();
  });
});
