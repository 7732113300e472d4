import { beforeAll, expect, it } from 'vitest';
import { PASSWORD_HASH } from '../../support/broker.ts';
import { heading, launchChromium, newPage, press } from '../../support/chromium.ts';
import { expectFitAndAccessible } from '../../support/looks.ts';
import { NEW_PASSWORD, person, startStage } from './stage.ts';

let stage, browser;

beforeAll(async () => {
  const users = [person('ann', { password: PASSWORD_HASH })];
  [stage, browser] = await Promise.all([startStage({ acme: { users } }), launchChromium()]);
});

it('takes a user from a forgotten password to a new one, on accessible pages', async () => {
  const page = await newPage(browser);
  await page.goto(`${stage.url}/`);
  await page.getByRole('link', { name: 'Forgot your password?' }).click();
  await expectFitAndAccessible(page, 'Forgot your password?');
  await page.getByLabel('Username or e-mail address').fill('ann');
  await press(page, 'Send me a link');
  await expectFitAndAccessible(page, 'Check your mail');

  const { link } = await stage.smtp.next('ann@acme.example');
  await page.goto(link);
  await page.getByLabel('New password').fill('Password1234');
  await press(page, 'Save password');
  await page.getByRole('alert').waitFor();
  await expectFitAndAccessible(page, 'Choose a password');
  await page.getByLabel('New password').fill(NEW_PASSWORD);
  await page.getByRole('button', { name: 'Save password' }).dblclick();
  await heading(page, 'Hello, ann');

  await page.goto(link);
  await expectFitAndAccessible(page, 'This link no longer works');
  expect(await stage.signIn('ann')).toBe('token');
});
