import { expect, it } from 'vitest';
import { oidcApplication } from '../support/applications.ts';
import { ALICE, PASSWORD, startBroker } from '../support/broker.ts';
import { launchChromium, newPage, typePassword } from '../support/chromium.ts';
import { expectFitAndAccessible } from '../support/looks.ts';
import { visit } from '../support/outcomes.ts';
import { signedIn } from './stage.ts';

it("shows times in the browser's zone, ends a session at a double click, and passes axe", async () => {
  const portal = oidcApplication({ name: 'Portal', consent: true });
  const acme = { users: [ALICE], applications: [portal.settings] };
  const realm = (await startBroker({ realms: { acme } })).realm('acme');
  const other = await signedIn(realm, 'alice');
  await other.submit(await visit(portal, realm, {}, other));

  const page = await newPage(await launchChromium(), { timezoneId: 'Asia/Tokyo' });
  await page.goto(`${realm}/account`);
  await typePassword(page, 'alice', PASSWORD);
  await expectFitAndAccessible(page, 'Your account');
  expect(await page.locator('time').first().textContent()).toMatch(/ GMT\+9$/);

  await page.getByRole('button', { name: 'End session' }).dblclick();
  await page.getByText('1 session was ended.').waitFor();
  expect(await page.getByRole('alert').textContent()).toContain('Portal');
  await expectFitAndAccessible(page, 'Your account');
});
