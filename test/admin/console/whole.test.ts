import { join } from 'node:path';
import { fetchUserInfo } from 'openid-client';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { oidcApplication } from '../../support/applications.ts';
import { SECRET } from '../../support/authenticator.ts';
import { Browser } from '../../support/browser.ts';
import { heading } from '../../support/chromium.ts';
import { outcomeOf, visit } from '../../support/outcomes.ts';
import { writeFiles } from '../../support/scratch.ts';
import { clientOf, wiki } from '../api/client.ts';
import { adminFile, TOKEN } from './console.ts';
import { handsOn, loggedBy, startEmpty } from './story.ts';

const DESK = 'the-token-of-a-helpdesk-0123456789';
const PASSWORD = 'plum kettle ninety orbit';

// One story, so each step stands on those before it.
describe('the console in Chromium, from an empty folder, on two nodes with Redis', () => {
  const portal = oidcApplication();
  let nodes, page, realm, admin;

  beforeAll(async () => {
    ({ nodes, page } = await startEmpty({ DESK }));
    [realm, admin] = [nodes[0].realm('shop'), `${nodes[0].url}/admin/realms/shop`];
  }, 120_000);

  const { follow, tab, twice, says, look } = handsOn(() => page);
  const changes = (action) =>
    loggedBy(nodes, 'admin_change').filter((one) => one.action === action);

  async function signIn(password = PASSWORD) {
    const browser = new Browser();
    return browser.signIn(await visit(portal, realm, {}, browser), 'dana', password);
  }

  /** Users' requests reach the other node's new settings within two seconds. */
  const expectSignIn = (outcome) =>
    vi.waitFor(
      async () => {
        for (let turn = 0; turn < 3; turn++) expect(outcomeOf(await signIn())).toBe(outcome);
      },
      { timeout: 20_000, interval: 200 },
    );

  it('makes a realm', async () => {
    await page.goto(`${nodes[0].url}/admin`);
    await page.getByLabel(/token/i).fill(TOKEN);
    await twice('Use the token');
    await look('Realms');
    await follow('Make a realm');
    await look('Make a realm');
    await page.getByLabel('Id', { exact: true }).fill('shop');
    await page.getByLabel('Name', { exact: true }).fill('Shop');
    await twice('Make the realm');
    await look('Shop');
    for (const name of ['Users', 'Sign-ins', 'Sessions', 'Events', 'Try', 'History']) {
      await tab(name);
      await look(name);
    }
  }, 120_000);

  it('connects an application by its form', async () => {
    await tab('Shop');
    await follow('Add an application');
    await follow(/^OpenID Connect$/);
    await page.locator('#field-name').fill('Portal');
    await page.locator('#field-id').fill('portal');
    await page.locator('#field-replyUrls').fill(portal.replyUrl);
    await look('Add');
    await twice('Save');
    await look('Portal');
    portal.settings.clientSecret = await page
      .locator('dt:has-text("secret") + dd code')
      .textContent();
    expect(changes('create').filter(({ target }) => target === 'applications/portal')).toHaveLength(
      1,
    );
  }, 120_000);

  it('invites a user, who then signs in there', async () => {
    await tab('Users');
    await follow('Add a user');
    await page.getByLabel('Username').fill('dana');
    await page.getByLabel('Invite the user at once').check();
    await look('Add a user');
    await twice('Add the user');
    await look('Pass the link on');
    const browser = new Browser();
    const link = await page.getByText('/set-password/').textContent();
    await browser.submit(await browser.open(link), { password: PASSWORD });
    await expectSignIn('token');
    expect((await portal.accept(realm, await signIn())).subject).toBe('dana');
  }, 120_000);

  it('says whom a rule would shut out before it is saved', async () => {
    await page.goto(`${admin}/applications/portal/edit`);
    await page.getByLabel('Access rule').fill('"Staff" in claims.role');
    await vi.waitFor(async () => {
      await twice('See the effect');
      await page.locator('#effect-loses').getByText('dana').first().waitFor({ timeout: 2000 });
    }, 30_000);
    await look('Portal');
    await expectSignIn('token');
    await twice('Save');
    await says('Saved.');
    await expectSignIn('access_denied');
  }, 120_000);

  it("finds the failure from the user's name, explains it, and keeps it as a test", async () => {
    await vi.waitFor(async () => {
      await page.goto(`${admin}/traces?search=dana&outcome=refused`);
      await page.locator('main a[href*="/traces/"]').first().click({ timeout: 1000 });
    }, 30_000);
    await look('This sign-in failed');
    expect(await page.locator('a[href$="/edit#field-allow"]').count()).toBe(1);
    await twice('Add as a test');
    await says(/added/i);
    await tab('Shop');
    await vi.waitFor(async () => {
      await page.reload();
      await page.locator('#failing').getByText('Portal').waitFor({ timeout: 1000 });
    }, 30_000);
    expect(await page.locator('.chart rect.refused').count()).toBeGreaterThan(0);
    await look('Shop');
  }, 120_000);

  it('restores the version before the rule', async () => {
    await tab('History');
    await look('History');
    await page.locator('main a[href*="/history/"]').nth(2).click();
    await follow('Restore this version');
    await look('Restore the version');
    await twice('Restore');
    await says(/restored/i);
    await expectSignIn('token');
    expect(changes('restore')).toHaveLength(1);
  }, 120_000);

  it('unlocks her, ends everything, and disables her', async () => {
    for (let guess = 0; guess < 10; guess++) await signIn('wrong');
    expect(outcomeOf(await signIn())).toBe('credentials_throttled');
    await page.locator('header input[type=search]').fill('dana');
    await twice('Find');
    await look('dana');
    await twice('Unlock');
    await says('Lifted 1 lock-out.');
    await expectSignIn('token');
    await twice('End everything');
    await says(/Ended \d+ sessions/);
    await twice('Disable');
    await page.getByRole('button', { name: 'Enable' }).waitFor();
    await expectSignIn('credentials_invalid');
    await twice('Enable');
    await expectSignIn('token');
  }, 120_000);

  it('ends one grant of hers, and leaves the other', async () => {
    const client = await portal.client(realm);
    const grant = async () => (await portal.accept(realm, await signIn())).tokens;
    await clientOf(nodes[0], TOKEN).delete('/realms/shop/grants?subject=dana');
    const both = [await grant(), await grant()];
    await page.reload();
    await twice(/^End the grant/);
    await says('Ended 1 grant.');
    expect(await page.locator('#grants li').count()).toBe(1);
    const asked = both.map(({ access_token }) => fetchUserInfo(client, access_token, 'dana'));
    const outcomes = (await Promise.allSettled(asked)).map(({ status }) => status);
    expect(new Set(outcomes)).toEqual(new Set(['fulfilled', 'rejected']));
  }, 120_000);

  it('gives the application a new secret, while the old one still works', async () => {
    await page.goto(`${admin}/applications/portal/secret`);
    await page.getByLabel('The old secret stops working').selectOption('1h');
    await look('Reset the secret');
    await twice('Reset the secret');
    await heading(page, /^Portal/);
    const fresh = await page.locator('dt:has-text("secret") + dd code').first().textContent();
    for (const clientSecret of [portal.settings.clientSecret, fresh]) {
      portal.settings.clientSecret = clientSecret;
      await vi.waitFor(async () => portal.accept(realm, await signIn()), 20_000);
    }
  }, 120_000);

  it('changes a setting, rotates the keys, and shows an auditor who did what', async () => {
    await tab('Settings');
    await look('Settings');
    await page.locator('#field-name').fill('Web shop');
    await twice('Save');
    await says('Saved.');
    await tab('Keys');
    await follow('Rotate the keys');
    await look('Rotate the keys?');
    await twice('Start the rotation');
    await look('Keys');
    expect(await page.locator('#signing [data-stage=next]').count()).toBe(1);
    await vi.waitFor(async () => {
      await page.goto(`${admin}/events?subject=dana&application=portal`);
      await page
        .locator('main')
        .getByRole('link', { name: 'dana' })
        .first()
        .waitFor({ timeout: 1000 });
    }, 30_000);
    await look('Events');
  }, 120_000);

  it('lets a helpdesk remove a factor and send a reset, and keeps it from admins and settings', async () => {
    const api = clientOf(nodes[0], TOKEN);
    await api.post('/realms/shop/users', {
      username: 'erin',
      password: PASSWORD,
      totpSecret: SECRET,
    });
    const desk = { name: 'desk', token: '${DESK}', role: 'helpdesk' };
    const writeAdmins = (...more) =>
      writeFiles(join(nodes[0].folder, 'realms'), { 'admin.yaml': adminFile(desk, ...more) });
    writeAdmins();
    const editors = page;
    page = await editors.context().browser().newPage();
    try {
      await page.goto(`${admin}/people/erin`);
      await page.getByLabel(/token/i).fill(DESK);
      await twice('Use the token');
      await look('erin');
      await twice(/^Remove/);
      await says('No passkey, authenticator app or recovery codes.');
      await twice('Send a reset link');
      await heading(page, 'Pass the link on');
      expect(changes('reset')).toHaveLength(1);
      await page.goto(`${admin}/people/dana`);
      writeAdmins({ realm: 'shop', subject: 'dana', role: 'viewer' });
      await twice('Disable');
      await says('dana is an admin');
      await expectSignIn('token');
      await page.goto(`${admin}/people/dana`);
      await says(/^Read-only: .*dana is an admin/);
      expect(await page.locator('main button').count()).toBe(0);
      expect((await page.goto(`${admin}/settings`)).status()).toBe(403);
    } finally {
      page = editors;
      writeAdmins();
    }
  }, 120_000);

  it('stays fit and accessible with hundreds of entries', async () => {
    const api = clientOf(nodes[0], TOKEN);
    for (let count = 0; count < 200; count++)
      await api.post('/realms/shop/users', { username: `user${count}` });
    for (let count = 0; count < 100; count++)
      await api.post('/realms/shop/applications', wiki(`wiki${count}`));
    const lists = {
      users: 'Users',
      applications: 'Applications',
      history: 'History',
      events: 'Events',
      sessions: 'Sessions',
    };
    for (const [path, title] of Object.entries(lists)) {
      await page.goto(`${admin}/${path}`);
      await look(title);
    }
    await page.goto(`${admin}/users`);
    await follow(/^Next$/);
    await page.getByRole('link', { name: 'First page' }).waitFor();
    await page.goto(`${admin}/applications?search=wiki99`);
    expect(await page.locator('main a[href*="/applications/wiki"]').count()).toBe(1);
  }, 120_000);

  it('removes the realm', async () => {
    await page.goto(admin);
    await follow(/^Remove/);
    await page.getByLabel("The realm's id").fill('shop');
    await look('Remove Web shop?');
    await twice('Remove the realm');
    await says('Web shop is removed.');
    await says('There is no realm here yet.');
    expect(loggedBy(nodes, 'failure')).toEqual([]);
  }, 120_000);
});
