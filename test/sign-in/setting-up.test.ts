import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../support/applications.ts';
import { SECRET } from '../support/authenticator.ts';
import { PASSWORD_HASH } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { outcomeOf, settingsOf, visit } from '../support/outcomes.ts';
import { SecurityKey } from '../support/security-key.ts';
import {
  addApp,
  addPasskey,
  atAccount,
  codeFor,
  codesOn,
  linkOn,
  SELF_SERVICE,
  someUsers,
  startAtLocalhost,
} from '../support/self-service.ts';

const apps = {
  portal: oidcApplication(),
  payroll: oidcApplication({ id: 'payroll', minimumMethod: 'mfa' }),
  vault: oidcApplication({ id: 'vault', minimumMethod: 'passkey' }),
  asking: oidcApplication({ id: 'asking', minimumMethod: 'mfa', consent: true }),
};
const { portal, payroll, vault, asking } = apps;
const users = someUsers(18);
let broker, realm;
let taken = 0;

beforeAll(async () => {
  const given = { username: 'given', password: PASSWORD_HASH, totpSecret: SECRET };
  const applications = settingsOf(apps);
  broker = await startAtLocalhost({
    realms: {
      acme: { account: SELF_SERVICE, users: [...users, given], applications },
      strict: {
        account: { oneTimeCodes: true },
        requireTotp: true,
        users,
        applications: [portal.settings],
      },
      closed: { requireTotp: true, users, applications: [portal.settings] },
    },
  });
  realm = broker.realm('acme');
  await passTime(120_000);
});

async function afterPassword(application, username = users[taken++].username, at = realm) {
  const browser = new Browser();
  const page = await browser.signIn(await visit(application, at, {}, browser), username);
  return { browser, page, username };
}

const sendCode = (browser, page, code = codeFor(page)) =>
  browser.submit(page, { code }, { action: '/set-up/code' });

const goOn = (browser, page) => browser.submit(page);

describe('a user who lacks a demanded factor', () => {
  it('sets up an app, gets recovery codes, and reaches the application', async () => {
    const { browser, page, username } = await afterPassword(payroll);
    expect(page.$('.hand-out a').attr('href')).toMatch(`otpauth://totp/acme:${username}?`);
    const kept = await sendCode(browser, page);
    expect(new Set(codesOn(kept)).size).toBe(10);
    const { claims } = await payroll.accept(realm, await goOn(browser, kept));
    expect(claims.amr).toEqual(['pwd', 'otp', 'mfa']);
    await broker.logged({ event: 'factor_added', subject: username, factor: 'otp' });

    const later = await afterPassword(portal, username);
    expect(outcomeOf(await later.browser.submit(later.page, { code: codeFor(page) }))).toBe(
      'totp_used',
    );
    expect(outcomeOf(await later.browser.submit(later.page, { code: codeFor(page, 1) }))).toBe(
      'token',
    );
  });

  it('sees her codes again after a reload, until she has saved them, and nobody else does', async () => {
    const { browser, page, username } = await afterPassword(payroll);
    const other = await afterPassword(portal, username);
    const kept = await sendCode(browser, page);
    expect(codesOn(await browser.open(kept.url))).toEqual(codesOn(kept));
    expect(codesOn(await other.browser.open(kept.url))).toEqual([]);
    await goOn(browser, kept);
    expect(codesOn(await browser.open(kept.url))).toEqual([]);
  });

  it('keeps the secret that she has scanned over a reload and a wrong code', async () => {
    const { browser, page } = await afterPassword(payroll);
    const secretOn = (shown) => shown.$('.hand-out code').text();
    const wrong = await sendCode(browser, page, '000');
    expect(wrong.code).toBe('totp_invalid');
    expect(wrong.$('details[open] #one-time-code')).toHaveLength(1);
    expect([secretOn(wrong), secretOn(await browser.open(wrong.url))]).toEqual([
      secretOn(page),
      secretOn(page),
    ]);
  });

  it('is shown another secret than anybody else who had her password', async () => {
    const first = await afterPassword(payroll);
    const second = await afterPassword(payroll, first.username);
    expect(second.page.$('.hand-out code').text()).not.toBe(first.page.$('.hand-out code').text());
  });

  it('can set up only a passkey where that is demanded', async () => {
    const { browser, page } = await afterPassword(vault);
    expect(page.$('.hand-out')).toHaveLength(0);
    const kept = await new SecurityKey().use(browser, page);
    expect((await vault.accept(realm, await goOn(browser, kept))).claims.acr).toBe('phr');
  });

  it('is still asked for consent', async () => {
    const { browser, page } = await afterPassword(asking);
    expect((await goOn(browser, await sendCode(browser, page))).title).toBe('Share your details?');
  });

  it('sets one up where every sign-in needs one, unless the realm does not allow it', async () => {
    const strict = await afterPassword(portal, 'user0', broker.realm('strict'));
    expect(strict.page.title).toBe('Set up an authenticator app');
    expect(outcomeOf((await afterPassword(portal, 'user0', broker.realm('closed'))).page)).toBe(
      'unmet_authentication_requirements',
    );
  });

  it('shows her password again first, if her session is not fresh', async () => {
    const { browser } = await afterPassword(portal);
    expect((await visit(payroll, realm, {}, browser)).title).toBe('Add a passkey');
    await passTime(6 * 60_000);
    const page = await visit(payroll, realm, {}, browser);
    expect(page.title).toBe('Sign in');
    const form = { ...page.forms[0], url: page.forms[0].url.replace('password', 'set-up/code') };
    expect((await browser.submit({ forms: [form] }, { code: '123456' })).title).toBe('Sign in');
  });
});

describe('a password alone', () => {
  it('adds no factor to an account that has one', async () => {
    const { browser, page } = await afterPassword(vault, 'given');
    expect(page.title).toBe('This needs a passkey');
    expect(page.$('[data-ceremony]')).toHaveLength(0);
    const form = {
      ...page.forms[0],
      url: page.forms[0].url.replace('cancel', 'set-up/second-passkey'),
    };
    expect((await browser.submit({ forms: [form] }, { answer: '{}' })).title).toBe(
      'This needs a passkey',
    );
  });

  it('adds none by a form that was opened before she set one up', async () => {
    const thief = await afterPassword(payroll);
    await addPasskey(realm, (await atAccount(realm, thief.username)).browser);
    expect((await sendCode(thief.browser, thief.page)).title).toBe('Confirm with your passkey');
  });

  it('adds one, of two that are sent at once', async () => {
    const first = await afterPassword(payroll);
    const second = await afterPassword(payroll, first.username);
    const pages = await Promise.all(
      [first, second].map(({ browser, page }) => sendCode(browser, page)),
    );
    expect(pages.filter((page) => codesOn(page).length > 0)).toHaveLength(1);
  });
});

it('lets a user with an app add the demanded passkey on her account page, and go on', async () => {
  const { browser, username } = await atAccount(realm, users[taken++].username);
  await addApp(realm, browser);
  const page = await browser.signIn(await visit(vault, realm, {}, browser), username);
  expect(page.title).toBe('This needs a passkey');
  await addPasskey(realm, browser);
  expect(outcomeOf(await browser.open(linkOn(page, 'Continue')))).toBe('token');
});

it('takes a passkey without reading its attestation', async () => {
  const { browser, page } = await afterPassword(vault);
  const attStmt = { alg: -7, sig: Buffer.alloc(8), x5c: [Buffer.from('no certificate')] };
  expect(
    codesOn(await new SecurityKey().use(browser, page, { fmt: 'packed', attStmt })),
  ).toHaveLength(10);
});
