import { beforeAll, describe, expect, it } from 'vitest';
import * as oidc from 'openid-client';
import { oidcApplication } from '../support/applications.ts';
import { code, SECRET } from '../support/authenticator.ts';
import { PASSWORD, PASSWORD_HASH } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { withoutStore } from '../support/failing-store.ts';
import { outcomeOf, visit } from '../support/outcomes.ts';
import { SecurityKey } from '../support/security-key.ts';
import {
  addApp,
  addPasskey,
  atAccount,
  codesOn,
  linkOn,
  recover,
  SELF_SERVICE,
  someUsers,
  startAtLocalhost,
} from '../support/self-service.ts';
import { startSmtp } from '../support/smtp.ts';
import { atEnd } from '../support/scratch.ts';
import { samlIdp } from '../support/upstreams.ts';

const NEW_PASSWORD = 'plum kettle ninety orbit';
const MINUTE = 60_000;
const portal = oidcApplication({
  trustedIdps: ['local'],
  grants: ['authorization_code', 'refresh_token'],
});
const users = someUsers(28);
let broker, realm, smtp;
let taken = 0;

beforeAll(async () => {
  smtp = await startSmtp();
  atEnd(smtp.stop);
  const given = ['given', 'given2'].map((username) => ({
    username,
    password: PASSWORD_HASH,
    totpSecret: SECRET,
  }));
  const acme = {
    account: SELF_SERVICE,
    mail: smtp.settings,
    users: [...users, ...given],
    applications: [portal.settings],
    trustedIdps: [(await samlIdp()).settings],
  };
  broker = await startAtLocalhost({ realms: { acme, closed: { users: [users[0], given[0]] } } });
  realm = broker.realm('acme');
  await passTime(2 * MINUTE);
});

const newUser = () => atAccount(realm, users[taken++].username);
const account = (browser) => browser.open(`${realm}/account?whr=local`);
const passwordPage = (browser) => browser.open(`${realm}/account/password`);
const follow = async (browser, text) => browser.open(linkOn(await account(browser), text));
const remove = async (browser) => browser.submit(await follow(browser, 'Remove'));

describe('a new password', () => {
  it('takes the place of the old, ends her other access, and keeps this session under a new cookie', async () => {
    const { browser, username } = await newUser();
    const other = await atAccount(realm, username);
    const reply = await visit(
      portal,
      realm,
      { scope: 'openid offline_access', prompt: 'consent' },
      other.browser,
    );
    const { tokens } = await portal.accept(realm, reply);
    const copy = Object.assign(new Browser(), { jar: await browser.jar.clone() });

    const done = await browser.submit(await passwordPage(browser), { password: NEW_PASSWORD });
    expect(done.text).toContain('Your password is changed.');
    expect(outcomeOf(await visit(portal, realm, {}, browser))).toBe('token');
    expect((await account(other.browser)).title).toBe('Sign in');
    expect((await account(copy)).title).toBe('Sign in');
    await expect(
      oidc.refreshTokenGrant(await portal.client(realm), tokens.refresh_token),
    ).rejects.toMatchObject({ error: 'invalid_grant' });
    expect((await atAccount(realm, username)).page.code).toBe('credentials_invalid');
    expect((await atAccount(realm, username, NEW_PASSWORD)).page.title).toBe('Your account');
    expect((await smtp.next(`${username}@acme.example`)).subject).toMatch(/password/i);
  });

  it.each(['short', 'passwordpassword', ''])('is refused beside its form: %j', async (password) => {
    const { browser, username } = await newUser();
    const page = await browser.submit(await passwordPage(browser), { password });
    expect([page.title, page.code]).toEqual(['Change your password', 'password_unfit']);
    expect((await atAccount(realm, username, PASSWORD)).page.title).toBe('Your account');
  });

  it("is refused without the form's token", async () => {
    const { browser } = await newUser();
    const page = await browser.submit(await passwordPage(browser), {
      password: NEW_PASSWORD,
      csrf: 'x',
    });
    expect(page.code).toBe('csrf_failed');
  });
});

describe('a change', () => {
  it('needs a sign-in in the last five minutes, and then goes on', async () => {
    const { browser, username } = await newUser();
    await passTime(6 * MINUTE);
    const asked = await passwordPage(browser);
    expect(asked.text).toContain('Confirm that it is you');
    expect(asked.$('#username').val()).toBe(username);
    expect((await browser.signIn(asked, username)).title).toBe('Change your password');
  });

  it('is not made by a form that was left open, and the page says so', async () => {
    const { browser, username } = await newUser();
    const form = await passwordPage(browser);
    await passTime(16 * MINUTE);
    const asked = await browser.submit(form, { password: NEW_PASSWORD });
    expect((await browser.signIn(asked, username)).text).toContain('Nothing was changed yet');
  });

  it('is not made with the token of a page that asks for no fresh sign-in', async () => {
    const { browser } = await newUser();
    const { csrf } = (await browser.open(`${realm}/`)).forms[0].fields;
    await passTime(6 * MINUTE);
    const fields = { csrf, password: NEW_PASSWORD };
    expect((await browser.send({ url: `${realm}/account/password`, fields })).code).toBe(
      'csrf_failed',
    );
  });

  it('that is sent again with the cookie of before is not said to be unmade', async () => {
    const { browser, username } = await newUser();
    const form = await passwordPage(browser);
    const late = Object.assign(new Browser(), { jar: await browser.jar.clone() });
    await browser.submit(form, { password: NEW_PASSWORD });
    const reply = await late.submit(form, { password: NEW_PASSWORD }, { follow: false });
    expect(reply.headers.get('location')).toBe(`${realm}/account`);
    expect((await atAccount(realm, username, NEW_PASSWORD)).page.title).toBe('Your account');
  });

  it("needs the code that an admin gave her, though her sign-in didn't", async () => {
    const { browser, page } = await atAccount(realm, 'given');
    expect(page.text).toContain('Set up by your administrator');
    const asked = await passwordPage(browser);
    expect((await browser.submit(asked, { code: code() })).title).toBe('Change your password');
  });

  it('needs her passkey where she has one, and an app will not do', async () => {
    const { browser, username } = await newUser();
    const { nextCode } = await addApp(realm, browser);
    const { key } = await addPasskey(realm, browser);
    const elsewhere = await atAccount(realm, username);
    const signedIn = await elsewhere.browser.submit(
      elsewhere.page,
      { code: nextCode() },
      { action: '/code' },
    );
    expect(signedIn.title).toBe('Your account');
    const asked = await elsewhere.browser.signIn(await passwordPage(elsewhere.browser), username);
    expect([asked.$('#one-time-code').length, asked.$('#recovery-code').length]).toEqual([0, 1]);
    expect((await key.use(elsewhere.browser, asked)).title).toBe('Change your password');
  });

  it('is not offered where the realm does not allow it', async () => {
    const closed = broker.realm('closed');
    const { browser, page } = await atAccount(closed, 'user0');
    expect(page.text).not.toContain('How you sign in');
    for (const path of ['password', 'factors/add/passkey', 'factors/add/otp'])
      expect((await browser.open(`${closed}/account/${path}`)).code, path).toBe('not_found');
    const given = await atAccount(closed, 'given');
    const asked = await given.browser.open(`${closed}/account/factors/remove/otp`);
    expect((await given.browser.submit(asked, { code: code() })).title).toBe('Your account');
  });

  it('is not offered to a user of a trusted IdP', async () => {
    const browser = new Browser();
    expect((await browser.open(`${realm}/account?whr=saml-idp`)).text).not.toContain(
      'How you sign in',
    );
    expect((await passwordPage(browser)).title).toBe('Your account');
  });
});

describe('passkeys', () => {
  it('are added, named and renamed, and only the first brings recovery codes', async () => {
    const { browser, username } = await newUser();
    const first = await addPasskey(realm, browser, { name: ' Work <b>laptop</b> ' });
    expect(first.codes).toHaveLength(10);
    expect((await browser.submit(first.page)).text).toContain('Your passkey is added.');
    const second = await addPasskey(realm, browser);
    expect(second.codes).toEqual([]);
    expect(second.page.text).toContain('Work <b>laptop</b>');
    const renamed = await browser.submit(await follow(browser, 'Rename'), { name: 'Desk' });
    expect(renamed.$('.factor strong').text()).toBe('DeskPasskey');
    expect((await smtp.next(`${username}@acme.example`)).text).toMatch(/Passkey, .*UTC/);
  });

  it('are refused a second time, for her or for anybody else', async () => {
    const [one, other] = [await newUser(), await newUser()];
    const { key } = await addPasskey(realm, one.browser);
    for (const { browser } of [one, other]) {
      const form = await browser.open(`${realm}/account/factors/add/passkey`);
      expect((await key.use(browser, form)).code).toBe('enrolment_exists');
    }
  });

  it('are bounded in number', async () => {
    const { browser } = await newUser();
    for (let count = 0; count < 19; count++) await addPasskey(realm, browser);
    const form = await browser.open(`${realm}/account/factors/add/passkey`);
    expect((await new SecurityKey().use(browser, form)).code).toBe('enrolments_full');
  });

  it('leave her earlier sessions alone when added, and end them when removed', async () => {
    const { browser, username } = await newUser();
    const earlier = await atAccount(realm, username);
    const { key } = await addPasskey(realm, browser);
    const phone = new Browser();
    await key.use(phone, await account(phone));
    for (const one of [earlier.browser, phone])
      expect((await account(one)).title).toBe('Your account');

    const form = await follow(browser, 'Remove');
    expect(form.text).toContain('your recovery codes go with it');
    const done = await browser.submit(form);
    expect(done.text).toContain('The passkey is removed.');
    expect(done.text).not.toContain('Recovery codes');
    expect((await browser.submit(form)).title).toBe('Your account');
    expect((await key.use(phone, await account(phone))).code).toBe('passkey_unknown');
    expect((await account(earlier.browser)).title).toBe('Sign in');
    expect((await atAccount(realm, username)).page.title).toBe('Your account');
  });

  it('cannot be removed by another user', async () => {
    const [one, other] = [await newUser(), await newUser()];
    await addPasskey(realm, one.browser);
    const form = await follow(one.browser, 'Remove');
    const { csrf } = (await passwordPage(other.browser)).forms[0].fields;
    await other.browser.submit(form, { csrf });
    expect((await account(one.browser)).$('.factor')).toHaveLength(1);
  });
});

describe('an authenticator app', () => {
  it("takes the place of an admin's secret, which does not come back when she removes her own", async () => {
    const { browser } = await atAccount(realm, 'given2');
    await browser.submit(await passwordPage(browser), { code: code() });
    const { nextCode } = await addApp(realm, browser);
    const again = await atAccount(realm, 'given2');
    expect((await again.browser.submit(again.page, { code: code(1) })).code).toBe('totp_invalid');
    expect((await again.browser.submit(again.page, { code: nextCode() })).title).toBe(
      'Your account',
    );
    expect((await remove(browser)).text).toContain('Not set up');
  });

  it('has a secret that no page shows again', async () => {
    const { browser } = await newUser();
    const { form } = await addApp(realm, browser);
    const again = await browser.open(form.url);
    expect(again.$('.hand-out code').text()).toMatch(/^(\w{4} ){7}\w{4}$/);
    expect(again.$('.hand-out code').text()).not.toBe(form.$('.hand-out code').text());
  });
});

describe('a recovery code', () => {
  let username, codes;
  const byCode = async (typed) => {
    const { browser, page } = await atAccount(realm, username);
    return { browser, page: await recover(browser, page, typed) };
  };

  beforeAll(async () => {
    const user = await newUser();
    [username, { codes }] = [user.username, await addPasskey(realm, user.browser)];
  });

  it('works once, however it is typed, and the page says what to do next', async () => {
    const { page } = await byCode(
      ` ${codes[0].toUpperCase().replaceAll('-', ' ').replaceAll('0', 'O')} `,
    );
    expect(page.text).toContain('You signed in with a recovery code');
    expect(page.text).toContain('9 left');
    expect((await byCode(codes[0])).page.code).toBe('recovery_code_invalid');
  });

  it('works for one of two who send it at once', async () => {
    const both = [await atAccount(realm, username), await atAccount(realm, username)];
    const pages = await Promise.all(
      both.map(({ browser, page }) => recover(browser, page, codes[1])),
    );
    expect(pages.flatMap((page) => page.code ?? [])).toEqual(['recovery_code_invalid']);
  });

  it('is not spent by a sign-in that an outage fails', async () => {
    const { browser, page } = await atAccount(realm, username);
    const { outcome } = await withoutStore(() => recover(browser, page, codes[2]), {
      only: 'set session',
    });
    expect(outcome.status).toBe(503);
    await expect.poll(async () => (await byCode(codes[2])).page.title).toBe('Your account');
  });

  it('is told of by mail', async () => {
    expect((await smtp.next(`${username}@acme.example`, /recovery code/)).text).toContain('UTC');
  });

  it('is in no log', () => {
    expect(broker.output.join()).not.toContain(codes[0]);
    expect(broker.log.some(({ event }) => event === 'recovery_code_used')).toBe(true);
  });

  it('stops working when she makes new ones', async () => {
    const { browser } = await byCode(codes[3]);
    const fresh = codesOn(await browser.submit(await follow(browser, 'Make new recovery codes')));
    expect((await account(browser)).text).toContain('10 left');
    expect((await byCode(codes[4])).page.code).toBe('recovery_code_invalid');
    expect((await byCode(fresh[0])).page.title).toBe('Your account');
  });
});
