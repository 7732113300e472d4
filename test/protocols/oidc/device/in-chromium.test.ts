import { describe, expect, it } from 'vitest';
import { PASSWORD } from '../../../support/broker.ts';
import {
  heading,
  launchChromium,
  newPage,
  press,
  typePassword,
} from '../../../support/chromium.ts';
import { expectFitAndAccessible } from '../../../support/looks.ts';
import { lacks } from '../../../support/tools.ts';
import { deviceClient, startDeviceStage } from './stage.ts';

describe.skipIf(lacks('chromium'))("a device's pages, in Chromium", () => {
  it('are accessible, and bear a typo, a double click, a reload and Back', async () => {
    const stage = await startDeviceStage({
      applications: [deviceClient('tv', { name: 'Acme TV' })],
    });
    const device = await stage.start('tv', { scope: 'openid offline_access' });
    const page = await newPage(await launchChromium());
    await page.goto(device.verification_uri);
    await page.getByLabel('Code').fill('bcdf');
    await press(page, 'Continue');
    await page.getByRole('alert').waitFor();
    await expectFitAndAccessible(page, 'Sign in on a device');

    await page.goto(device.verification_uri_complete);
    await press(page, 'Continue');
    await typePassword(page, 'alice', PASSWORD);
    await expectFitAndAccessible(page, 'Allow this device?');
    await page.getByRole('button', { name: 'Allow' }).dblclick();
    await expectFitAndAccessible(page, 'You have allowed the device');
    await page.reload();
    await heading(page, 'You have allowed the device');
    await page.goBack();
    await heading(page, 'You have allowed the device');
    expect(stage.nodes[0].log.filter(({ code }) => code === 'device_answered')).toEqual([]);
    expect((await device.poll()).status).toBe(200);

    await page.goto((await stage.start()).verification_uri_complete);
    await press(page, 'Continue');
    await press(page, 'Deny');
    await expectFitAndAccessible(page, 'The device was not allowed');
  });
});
