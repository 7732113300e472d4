import { expect } from 'vitest';
import { code } from './authenticator.ts';
import { PASSWORD, PASSWORD_HASH, startBroker } from './broker.ts';
import { Browser } from './browser.ts';
import { freePort } from './ports.ts';
import { SecurityKey } from './security-key.ts';

export const SELF_SERVICE = { passkeys: true, oneTimeCodes: true, changePassword: true };

/** Users in the files, so that each test can have one to itself. */
export const someUsers = (count, more = {}) =>
  Array.from({ length: count }, (_, n) => ({
    username: `user${n}`,
    password: PASSWORD_HASH,
    claims: { email: `user${n}@acme.example` },
    ...more,
  }));

/** A browser gives no passkey to an IP address. */
export async function startAtLocalhost(options) {
  const port = options.port ?? (await freePort());
  return startBroker({ ...options, port, url: `http://localhost:${port}` });
}

export const codesOn = (page) =>
  page
    .$('.codes code')
    .toArray()
    .map((one) => page.$(one).text());

export const linkOn = (page, text) => page.$(`a:contains("${text}")`).attr('href');

export const codeFor = (page, stepsAhead = 0) => code(stepsAhead, page.$('.hand-out code').text());

export async function atAccount(realm, username, password = PASSWORD) {
  const browser = new Browser();
  const page = await browser.signIn(
    await browser.open(`${realm}/account?whr=local`),
    username,
    password,
  );
  return { browser, page, username };
}

export async function addPasskey(realm, browser, fields) {
  const key = new SecurityKey();
  const form = await browser.open(`${realm}/account/factors/add/passkey`);
  const page = await key.use(browser, form, {}, fields);
  expect(page.code, page.text).toBeUndefined();
  return { key, page, codes: codesOn(page) };
}

export async function addApp(realm, browser) {
  const form = await browser.open(`${realm}/account/factors/add/otp`);
  const page = await browser.submit(form, { code: codeFor(form) });
  expect(page.code, page.text).toBeUndefined();
  return { nextCode: () => codeFor(form, 1), form, page, codes: codesOn(page) };
}

export const recover = (browser, page, recoveryCode) =>
  browser.submit(page, { recoveryCode }, { action: '/recovery-code' });
