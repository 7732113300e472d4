import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { oidcApplication } from '../../support/applications.ts';
import { Browser } from '../../support/browser.ts';
import { heading } from '../../support/chromium.ts';
import { outcomeOf, visit } from '../../support/outcomes.ts';
import { scratchFolder, writeFiles } from '../../support/scratch.ts';
import { oidcIdp } from '../../support/upstreams.ts';
import { clientOf } from '../api/client.ts';
import { adminFile, realmFile, savedRealm, TOKEN } from './console.ts';
import { handsOn, loggedBy, startEmpty } from './story.ts';

const FORMULA = '=1+1';
const ADDRESS = 'carol@partner.example';

// One story, so each step stands on those before it.
describe('partners in the console, on two nodes with Redis', { timeout: 120_000 }, () => {
  const portal = oidcApplication({ name: 'Portal' });
  const secrets = scratchFolder({ partner: 'a-secret-that-is-out-of-date' });
  let nodes, page, idp, api, realm, admin;

  beforeAll(async () => {
    const env = { PARTNER_SECRET_FILE: join(secrets, 'partner') };
    [{ nodes, page }, idp] = await Promise.all([startEmpty(env), oidcIdp()]);
    api = clientOf(nodes[0], TOKEN);
    [realm, admin] = [nodes[0].realm('shop'), `${nodes[0].url}/admin/realms/shop`];
    await page.goto(`${nodes[0].url}/admin/new-realm`);
    await page.getByLabel(/token/i).fill(TOKEN);
    await twice('Use the token');
    await page.getByLabel('Id', { exact: true }).fill('shop');
    await twice('Make the realm');
    await heading(page, 'shop');
  });

  const { follow, tab, twice, says, look } = handsOn(() => page);
  const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 200 });
  const changesOf = (target) =>
    loggedBy(nodes, 'admin_change')
      .filter((one) => one.target === target)
      .map(({ action }) => action)
      .toSorted((one, other) => one.localeCompare(other));

  async function signIn() {
    const browser = new Browser();
    const first = await visit(portal, realm, {}, browser);
    const asks = !first.arrived && first.forms.length > 0;
    return asks ? browser.submit(first, { whr: 'partner' }) : first;
  }

  async function find(name) {
    await page.locator('header input[type=search]').fill(name);
    await twice('Find');
  }

  it('trusts an IdP by its form, whose user then signs in', async () => {
    await follow('Add a trusted IdP');
    await follow(/^OpenID Connect$/);
    await page.locator('#field-name').fill('Partner');
    await page.locator('#field-issuer').fill(idp.url);
    await page.locator('#field-clientId').fill('broker');
    await page.locator('#field-clientSecret').fill(idp.secret);
    await page.locator('#field-domains').fill('partner.example');
    await look('Add');
    await twice('Save');
    await look(/^Partner$/);
    expect(changesOf('trustedIdps/partner')).toEqual(['create']);
    await api.post('/realms/shop/applications', { ...portal.settings, trustedIdps: ['partner'] });
    await eventually(async () => {
      for (let turn = 0; turn < 3; turn++) expect(outcomeOf(await signIn())).toBe('token');
    });
  });

  it('trusts a known product from its preset, and deletes it', async () => {
    await page.goto(`${admin}/add/trusted-idps`);
    await follow(/^GitHub/);
    await page.locator('#field-clientId').fill('shop');
    await page.locator('#field-clientSecret').fill('a-secret-that-stays-masked');
    await twice('Save');
    await heading(page, /^GitHub$/);
    expect(savedRealm(nodes[0], 'shop').trustedIdps[1]).toMatchObject({ preset: 'github' });
    await follow('Delete');
    await twice('Delete');
    await says('Deleted.');
    await look('Trusted IdPs');
    expect(changesOf('trustedIdps/github')).toEqual(['create', 'delete']);
  });

  it('keeps an IdP that an application names', async () => {
    await page.goto(`${admin}/trusted-idps/partner/delete`);
    await look('Partner cannot be deleted yet');
  });

  it('shows whose claims would change, and Try then agrees', async () => {
    await page.goto(`${admin}/applications/portal/edit`);
    await page.locator('[id="field-claims.0.as"]').fill('mail');
    await eventually(async () => {
      await twice('See the effect');
      await page.locator('#effect-changes').getByText(ADDRESS).first().waitFor({ timeout: 9000 });
    });
    await twice('Save');
    await says('Saved.');
    await follow('Try it');
    await page.getByLabel('Signs in through').selectOption('partner');
    await page.getByLabel('User', { exact: true }).fill('carol');
    await page.getByLabel('Claims from the trusted IdP').fill(`email=${ADDRESS}`);
    await twice('Try');
    expect(await page.locator('#sent dt:text-is("mail") + dd').textContent()).toContain(ADDRESS);
  });

  it('has a version for an edit by hand, and shows no secret in a difference', async () => {
    const file = realmFile(nodes[0], 'shop');
    writeFileSync(file, readFileSync(file, 'utf8').replace('name: Partner', 'name: Supplier'));
    await eventually(async () => {
      await tab('History');
      expect(await page.locator('#versions li').first().textContent()).toContain('by hand');
    });
    await page.locator('#versions a').first().click();
    expect(await page.locator('ins').textContent()).toContain('Supplier');
    await tab('History');
    await follow(/github/i);
    expect(await page.locator('del').first().textContent()).toContain('github');
    expect(await page.content()).not.toContain('a-secret-that-stays-masked');
    await look(/github/i);
  });

  it("reads a variable's file again on both nodes, and shows that without the value", async () => {
    const file = realmFile(nodes[0], 'shop');
    writeFileSync(file, readFileSync(file, 'utf8').replace(idp.secret, '${PARTNER_SECRET}'));
    const expectSignIns = (outcome) =>
      eventually(async () => {
        for (let turn = 0; turn < 3; turn++) expect(outcomeOf(await signIn())).toBe(outcome);
      });
    await expectSignIns('idp_reply_invalid');
    writeFiles(secrets, { partner: idp.secret });
    await expectSignIns('token');
    await eventually(async () => {
      await tab('Events');
      expect(await page.locator('main').textContent()).toContain('PARTNER_SECRET');
    });
    expect(await page.content()).not.toContain(idp.secret);
  });

  it("edits a stored user's claims, and then offers both people who have an address", async () => {
    await tab('Users');
    await follow('Add a user');
    await page.getByLabel('Username').fill('caroline');
    await page.getByLabel('Invite the user at once').uncheck();
    await twice('Add the user');
    await twice('Invite');
    await follow("Go to the user's page");
    await follow('Edit the claims');
    await page.getByLabel(/^E-?mail/).fill(ADDRESS);
    await look('Claims of caroline');
    await twice('Save');
    await says('Saved.');
    await find(ADDRESS);
    await look('People');
    expect(await page.locator('main .rows li').count()).toBe(2);
  });

  it("ends one session of the partner's user, and deletes the stored one", async () => {
    await page.locator('main li', { hasText: 'Signs in at Supplier' }).getByRole('link').click();
    await look(/carol/);
    const subject = page.url().split('/').at(-1);
    const sessions = async () =>
      (await api.get(`/realms/shop/sessions?subject=${subject}`)).body.items.length;
    const before = await sessions();
    await twice(/^End the session/);
    await says('Ended 1 session');
    expect(await sessions()).toBe(before - 1);
    await page.goto(`${admin}/people/caroline`);
    await follow('Delete the user');
    await look('Delete caroline?');
    await twice('Delete');
    await says('Deleted caroline.');
    expect((await api.get('/realms/shop/users/caroline')).status).toBe(404);
  });

  it("exports who reached an application as CSV, in which a user's text stays text", async () => {
    const exported = async (label, value) => {
      await page.goto(`${admin}/events`);
      await page.getByLabel(label, { exact: true }).fill(value);
      await twice('Search');
      await page.waitForURL(/\?/);
      const [download] = await Promise.all([
        page.waitForEvent('download', { timeout: 2000 }),
        page.getByRole('link', { name: 'CSV' }).click({ timeout: 2000 }),
      ]);
      expect(download.suggestedFilename()).toMatch(/\.csv$/);
      return readFileSync(await download.path(), 'utf8');
    };
    await api.post('/realms/shop/users', { username: FORMULA });
    await eventually(async () => {
      const reached = await exported('Application', 'portal');
      expect(reached).toMatch(/carol.*portal/);
      expect(reached).not.toContain('caroline');
    });
    await eventually(async () => expect(await exported('User', FORMULA)).toContain(`'${FORMULA}`));
  });

  it('asks before it saves what fails a test, and then saves it once', async () => {
    const claims = { mail: ADDRESS };
    const test = {
      application: 'portal',
      idp: 'partner',
      subject: 'c',
      claims: { email: ADDRESS },
    };
    await api.change('/realms/shop/applications/portal', {
      claims: [{ name: 'email', as: 'mail' }],
    });
    await api.change('/realms/shop/settings', {
      tests: [{ ...test, name: 'Partners get in', expect: { subject: 'partner:c', claims } }],
    });
    const rule = () => savedRealm(nodes[0], 'shop').applications[0].allow;
    const before = changesOf('applications/portal').length;
    await page.goto(`${admin}/applications/portal/edit`);
    await page.getByLabel('Access rule').fill('subject == "nobody"');
    await twice('Save');
    await page.locator('#effect-tests').getByText('Partners get in').waitFor();
    expect(rule()).toBeUndefined();
    await twice('Save anyway');
    await says("1 of the realm's tests now fails.");
    expect(rule()).toBe('subject == "nobody"');
    expect(changesOf('applications/portal')).toHaveLength(before + 1);
  });

  it('says what to do about a form that is too large', async () => {
    await page.goto(`${admin}/add/trusted-idps`);
    // Chromium takes many seconds to lay out that much text in a field that shows.
    await page.locator('main [name=csrf]').evaluate((field) => {
      field.after(Object.assign(field.cloneNode(), { name: 'more', value: 'x'.repeat(2 ** 23) }));
    });
    await twice('Continue');
    await look('The form is too large');
    await follow('Go to the console');
    await heading(page, 'Realms');
  });

  it("leaves most of a phone's first screen to the page", async () => {
    await page.setViewportSize({ width: 360, height: 640 });
    await page.goto(admin);
    expect((await page.locator('main').boundingBox()).y).toBeLessThan(640 / 3);
  });

  it('keeps a realm through which admins sign in', async () => {
    writeFiles(join(nodes[0].folder, 'realms'), {
      'admin.yaml': adminFile({ realm: 'shop', subject: 'dana', role: 'editor' }),
    });
    await follow('Remove this realm');
    await look('shop cannot be removed');
  });

  it('asks before a tab from an earlier sign-in signs out', async () => {
    const earlier = page;
    page = await earlier.context().newPage();
    await page.goto(admin);
    await twice('Sign out');
    await page.getByLabel(/token/i).fill(TOKEN);
    await twice('Use the token');
    await heading(page, 'Realms');
    await page.close();
    page = earlier;
    await twice('Sign out');
    await look('Sign out of the console?');
    await twice('Sign out');
    await heading(page, 'Sign in to the console');
    expect(loggedBy(nodes, 'failure')).toEqual([]);
  });
});
