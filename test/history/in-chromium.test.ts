import { describe, expect, it } from 'vitest';
import { startAdmin, TOKEN, wiki } from '../admin/api/client.ts';
import { ALICE, BOB } from '../support/broker.ts';
import {
  accessibilityFaults,
  heading,
  launchChromium,
  newPage,
  press,
} from '../support/chromium.ts';
import { lacks } from '../support/tools.ts';

describe.skipIf(lacks('chromium'))('History and Events in Chromium', () => {
  it('restore a version once for a double click, and show that among the events', async () => {
    const { broker, api } = await startAdmin({
      realms: { acme: { users: [ALICE, BOB], applications: [wiki()], events: { keep: '90d' } } },
    });
    await api.change('/realms/acme/users/bob', {
      enabled: false,
      password: 'another long password',
    });
    const page = await newPage(await launchChromium());
    const check = async (title) => {
      await heading(page, title);
      expect(await accessibilityFaults(page)).toEqual([]);
    };
    await page.goto(`${broker.url}/admin/realms/acme/history`);
    await page.getByLabel('Admin token').fill(TOKEN);
    await press(page, 'Use the token');
    await check('History');
    await page.getByRole('link', { name: 'Found on disk' }).click();
    await check('Found on disk');
    await page.getByRole('link', { name: 'Restore this version' }).click();
    await check('Restore the version');
    await page.getByRole('button', { name: 'Restore' }).dblclick();
    await page.getByText('Restored, as a new version').waitFor();
    expect(await page.locator('#versions li').count()).toBe(3);

    await page.getByRole('link', { name: 'Events' }).click();
    await page.getByLabel('Kind').selectOption('Admin');
    await press(page, 'Search');
    await page.waitForURL(/kind=admin/);
    await check('Events');
    expect(await page.locator('#events strong').allTextContents()).toEqual([
      expect.stringMatching(/^Restore: history/),
      'Replace: users/bob',
    ]);
  });
});
