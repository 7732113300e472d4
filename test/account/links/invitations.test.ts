import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { clientOf, expectFault, expectProblem } from '../../admin/api/client.ts';
import { adminFile } from '../../admin/console/console.ts';
import { code, SECRET } from '../../support/authenticator.ts';
import { ALICE, PASSWORD } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { json, startMockServer } from '../../support/mock-server.ts';
import { outcomeOf, visit } from '../../support/outcomes.ts';
import { follow, NEW_PASSWORD, person, startStage, statusOf, wiki } from './stage.ts';

const HOUR = 3_600_000;
const USERS = '/realms/acme/users';
const TOKENS = { editor: 'e'.repeat(32), viewer: 'v'.repeat(32) };
const IN_FILES = ['filed', 'f-disabled', 'f-removed', 'f-password', 'f-address', 'f-ended'];

let stage, api, smtp;

beforeAll(async () => {
  const manager = await startMockServer({
    '/users/remote': () => json({ username: 'remote' }),
  });
  const http = { urls: [`${manager.url}/users`], lookupUsername: 'a', lookupPassword: 'b' };
  const team = { realms: ['acme', 'plain'] };
  stage = await startStage({
    acme: {
      account: { oneTimeCodes: true },
      users: [
        ALICE,
        person('coded', { totpSecret: SECRET, requireTotp: true }),
        ...IN_FILES.map((one) => person(one)),
      ],
    },
    realms: {
      plain: { users: [person('solo')], applications: [wiki.settings] },
      remote: { directories: [{ type: 'http', ...http }] },
    },
    files: {
      'admin.yaml': adminFile(
        { realm: 'acme', subject: 'alice', role: 'editor' },
        { name: 'team', token: '${EDITOR}', role: 'editor', ...team },
        { name: 'watcher', token: '${VIEWER}', role: 'viewer', ...team },
      ),
    },
    env: { EDITOR: TOKENS.editor, VIEWER: TOKENS.viewer },
  });
  ({ api, smtp } = stage);
});

describe('an invitation', () => {
  it('is mailed, and takes a new user to her account page, signed in', async () => {
    await stage.add('dana');
    const { body } = await api.post(`${USERS}/dana/invitation`);
    expect(body).toMatchObject({ mailed: true, mailedTo: 'dana@acme.example' });
    expect(Math.round((Date.parse(body.expiresAt) - Date.now()) / HOUR)).toBe(7 * 24);
    const mail = await smtp.next('dana@acme.example');
    expect(mail).toMatchObject({ subject: 'Your account at Acme', link: body.url });
    expect(mail.from.value).toEqual([{ name: 'Acme', address: 'sso@acme.example' }]);
    expect(mail.text).toContain('valid for 7 days');
    expect(mail.html).toContain(`href="${body.url}"`);

    const page = await follow(mail.link);
    expect([page.url, page.status]).toEqual([`${stage.url}/account`, 200]);
    expect(await stage.signIn('dana')).toBe('token');
    await stage.broker.logged({
      event: 'admin_change',
      action: 'invitation',
      target: 'users/dana',
    });
  });

  it('works for a user in the files, in a realm with no mail and no passwords', async () => {
    const { body } = await api.post('/realms/plain/users/solo/invitation');
    expect(body).toMatchObject({ mailed: false, reason: 'the realm has no mail setting' });
    await follow(body.url);
    const browser = new Browser();
    const page = await visit(wiki, stage.broker.realm('plain'), {}, browser);
    expect(outcomeOf(await browser.signIn(page, 'solo', NEW_PASSWORD))).toBe('token');
  });

  it.each(['de', 'fr', 'es', 'pt', 'ja', 'ar'])(
    'comes in %s, and so does its page',
    async (tag) => {
      const url = await stage.link('filed', 'invitation', { language: tag });
      const mail = await smtp.next('filed@acme.example');
      expect(mail.link).toBe(url);
      expect(mail.html).toContain(`<html lang="${tag}" dir="${tag === 'ar' ? 'rtl' : 'ltr'}">`);
      expect(mail.subject + mail.text).not.toMatch(/account| password|days/);
      expect((await new Browser().open(url)).headers.get('content-language')).toBe(tag);
    },
  );

  it('is not mailed if the admin says so', async () => {
    const before = smtp.mails.length;
    const { body } = await api.post(`${USERS}/filed/invitation`, { mail: false });
    expect([body.mailed, smtp.mails.length]).toEqual([false, before]);
  });

  it.each(['a@acme.example\nBcc: eve@acme.example', 'a@acme.example, eve@acme.example'])(
    'is not mailed to %j',
    async (email) => {
      await api.post(USERS, { username: `odd${email.length}`, claims: { email } });
      const { body } = await api.post(`${USERS}/odd${email.length}/invitation`);
      expect(body).toMatchObject({ mailed: false, reason: expect.stringContaining('no usable') });
    },
  );

  it('is refused for a user who is unknown, disabled or in a directory', async () => {
    await stage.add('off', { enabled: false });
    expectProblem(await api.post(`${USERS}/nobody/invitation`), 404, 'not_found');
    expectProblem(await api.post(`${USERS}/off/invitation`), 409, 'link_refused');
    expectProblem(await api.post('/realms/remote/users/remote/reset'), 409, 'link_refused');
  });

  it('is refused with a language or a field that is not known', async () => {
    const ask = (body) => api.post(`${USERS}/filed/invitation`, body);
    expectFault(await ask({ language: 'nl' }), 'language', 'must be one of: en');
    expectProblem(await ask({ email: false }), 422, 'edit_invalid');
  });

  it('is refused to a viewer, and to an editor where greater admins sign in', async () => {
    const [editor, viewer] = Object.values(TOKENS).map((one) => clientOf(stage.broker, one));
    const solo = '/realms/plain/users/solo';
    expect((await editor.post(`${solo}/reset`)).status).toBe(200);
    expectProblem(await viewer.post(`${solo}/reset`), 403, 'admin_forbidden');
    expectProblem(await viewer.delete(`${solo}/factors`), 403, 'admin_forbidden');
    for (const path of ['invitation', 'reset'])
      expectProblem(await editor.post(`${USERS}/alice/${path}`), 403, 'admin_forbidden');
    for (const path of ['factors', 'factors/otp'])
      expectProblem(await editor.delete(`${USERS}/alice/${path}`), 403, 'admin_forbidden');
  });
});

describe('a link', () => {
  it('is spent neither by opening it nor by a refused password', async () => {
    await stage.add('careful');
    const url = await stage.link('careful');
    expect((await fetch(url, { method: 'HEAD' })).status).toBe(200);
    const browser = new Browser();
    const refused = await follow(url, 'Password1234', browser);
    expect([refused.status, refused.code]).toEqual([400, 'password_unfit']);
    expect(refused.text).toContain('too common');
    const page = await browser.submit(refused, { password: NEW_PASSWORD });
    expect(page.url).toBe(`${stage.url}/account`);
  });

  it.each(['stored', 'filed'])('works once, of many tries at once: %s', async (name) => {
    if (name === 'stored') await stage.add(name);
    const url = await stage.link(name);
    const passwords = [1, 2, 3, 4].map((number) => `${NEW_PASSWORD} ${number}`);
    const pages = await Promise.all(
      passwords.map((password) => new Browser().post(url, { password })),
    );
    const statuses = pages.map(({ status }) => status);
    expect(statuses.toSorted((one, other) => one - other)).toEqual([200, 410, 410, 410]);
    expect(await stage.signIn(name, passwords[statuses.indexOf(200)])).toBe('token');
    const again = await new Browser().open(url);
    expect([again.code, again.title]).toEqual(['link_expired', 'This link no longer works']);
  });

  it("signs nobody in from another site's form, or another browser's", async () => {
    await stage.add('lure');
    const browser = new Browser();
    const foreign = await new Browser().open(await stage.link('lure'));
    await browser.open(foreign.url);
    const page = await browser.submit(foreign, { password: NEW_PASSWORD });
    expect(page.title).toBe('Your password is set');
    const posted = await browser.post(await stage.link('lure'), { password: NEW_PASSWORD });
    expect(posted.title).toBe('Your password is set');
    expect(outcomeOf(await visit(wiki, stage.url, {}, browser))).toBe('Sign in');
  });

  it('leaves the old password until it is used, and then ends her access', async () => {
    await stage.add('reset', { password: PASSWORD, claims: { email: 'reset@acme.example' } });
    const [url, old] = [await stage.link('reset', 'reset'), new Browser()];
    expect(await stage.signIn('reset', PASSWORD, old)).toBe('token');
    const fresh = new Browser();
    await follow(url, NEW_PASSWORD, fresh);
    await stage.broker.logged({ event: 'access_ended', subject: 'reset', sessions: 1 });
    await smtp.next('reset@acme.example', /Your password at Acme has been changed/);
    expect(outcomeOf(await visit(wiki, stage.url, {}, old))).toBe('Sign in');
    expect(outcomeOf(await visit(wiki, stage.url, {}, fresh))).toBe('token');
    expect(await stage.signIn('reset', PASSWORD)).toBe('credentials_invalid');
  });

  it('does not get past a second factor', async () => {
    // A store in memory takes no code that is older than itself.
    await passTime(60_000);
    const browser = new Browser();
    const page = await follow(await stage.link('coded', 'reset'), NEW_PASSWORD, browser);
    expect(page.title).toBe('Enter your code');
    expect(outcomeOf(await visit(wiki, stage.url, {}, browser))).toBe('Sign in');
    expect((await browser.submit(page, { code: code() })).url).toBe(`${stage.url}/account`);
  });

  const CHANGES = {
    disabled: async (path) => {
      await api.change(path, { enabled: false });
      return api.change(path, { enabled: true });
    },
    removed: async (path, name) => {
      await api.remove(path);
      return api.post(USERS, person(name));
    },
    password: (path) => api.change(path, { password: PASSWORD }),
    address: (path) => api.change(path, { claims: { email: 'new@acme.example' } }),
    ended: (_path, name) => api.delete(`/realms/acme/access?subject=${name}`),
  };

  it.each(Object.keys(CHANGES).flatMap((change) => [`s-${change}`, `f-${change}`]))(
    'dies with a change of a stored user, or one in the files: %s',
    async (name) => {
      if (!IN_FILES.includes(name)) await stage.add(name);
      const url = await stage.link(name);
      expect(await statusOf(url)).toBe(200);
      expect((await CHANGES[name.slice(2)](`${USERS}/${name}`, name)).status).toBeLessThan(300);
      expect((await new Browser().post(url, { password: NEW_PASSWORD })).status).toBe(410);
      expect(await statusOf(await stage.link(name))).toBe(200);
    },
  );

  it('outlasts a change of another claim, and dies with a newer link', async () => {
    await stage.add('kept');
    const url = await stage.link('kept');
    await api.change(`${USERS}/kept`, { claims: { ...person('kept').claims, role: 'User' } });
    expect(await statusOf(url)).toBe(200);
    await stage.link('kept', 'reset');
    expect(await statusOf(url)).toBe(410);
  });

  it('opens in no other realm', async () => {
    const url = await stage.link('filed');
    expect(await statusOf(url.replace('/acme/', '/plain/'))).toBe(410);
  });

  it('is in no log, trace, record or Referer', async () => {
    await stage.add('quiet');
    const url = await stage.link('quiet', 'invitation', {});
    const refused = await follow(url, 'short');
    expect(refused.headers.get('referrer-policy')).toBe('strict-origin');
    await follow(url);
    await statusOf(url);
    const { items } = (await api.get('/realms/acme/traces')).body;
    const traces = await Promise.all(
      items.map(async ({ reference }) => (await api.get(`/realms/acme/traces/${reference}`)).text),
    );
    const files = readdirSync(join(stage.broker.folder, 'data'), {
      recursive: true,
      withFileTypes: true,
    })
      .filter((one) => one.isFile())
      .map((one) => readFileSync(join(one.parentPath, one.name), 'latin1'));
    expect(files.join()).toContain('password-link');
    expect([...stage.broker.output, ...traces, ...files].join()).not.toContain(url.slice(-48));
  });

  it('expires: a reset after a day, and an invitation after a week', async () => {
    const [reset, invitation] = [await stage.link('alice', 'reset'), await stage.link('filed')];
    await passTime(25 * HOUR);
    expect([await statusOf(reset), await statusOf(invitation)]).toEqual([410, 200]);
    await passTime(6 * 24 * HOUR);
    expect(await statusOf(invitation)).toBe(410);
  });
});

describe("a user's factors", () => {
  it.each([
    ['coded', 'factors/otp'],
    ['phoneless', 'factors'],
  ])('are listed without secrets, and removed with her access: %s, %s', async (name, path) => {
    if (name === 'phoneless') await stage.add(name, { totpSecret: SECRET, requireTotp: true });
    await passTime(60_000);
    const phone = new Browser();
    const asked = await follow(await stage.link(name, 'reset'), NEW_PASSWORD, phone);
    await phone.submit(asked, { code: code() });
    expect(outcomeOf(await visit(wiki, stage.url, {}, phone))).toBe('token');
    const list = async () => (await api.get(`${USERS}/${name}/factors`)).body;
    expect(await list()).toEqual({ items: [{ id: 'otp', factor: 'otp' }] });

    expect((await api.delete(`${USERS}/${name}/${path}`)).status).toBe(204);
    expect(await list()).toEqual({ items: [] });
    expect(outcomeOf(await visit(wiki, stage.url, {}, phone))).toBe('Sign in');
    expect(await stage.signIn(name)).toMatch(/^Set up/);
    await stage.broker.logged({ event: 'admin_change', target: `users/${name}/${path}` });
    await smtp.next(`${name}@acme.example`, /A way to sign in has been removed/);
  });

  it("are found for a directory's user, and not for an unknown user or id", async () => {
    expect((await api.get('/realms/remote/users/remote/factors')).body).toEqual({ items: [] });
    expect((await api.delete('/realms/remote/users/remote/factors')).status).toBe(204);
    expectProblem(await api.delete(`${USERS}/nobody/factors`), 404, 'not_found');
    expectProblem(await api.delete(`${USERS}/alice/factors/otp`), 404, 'not_found');
  });
});
