import { beforeAll, describe, expect, it } from 'vitest';
import { Browser } from '../../../support/browser.ts';
import { passTime } from '../../../support/clock.ts';
import { TOKEN, wiki } from '../../api/client.ts';
import { adminFile, save, typed, withToken } from '../console.ts';
import { faultAt, field, held, isFolded, said, startConsole } from './stage.ts';

const [VIEWER, OTHER] = ['a-viewer-of-all-realms-0123456789', 'another-editor-of-all-0123456789ab'];
const MAIL = { url: 'smtp://user:mail-secret@127.0.0.1:9', from: 'sso@acme.example' };

let at;
beforeAll(async () => {
  const admins = adminFile(
    { name: 'viewer', token: '${VIEWER}', role: 'viewer' },
    { name: 'other', token: '${OTHER}', role: 'editor' },
  );
  at = await startConsole({
    realms: { acme: { mail: MAIL, applications: [wiki()] } },
    files: { 'admin.yaml': admins },
    env: { VIEWER, OTHER },
  });
});

it('changes the settings that were typed, and no other', async () => {
  const form = await at.open('/settings');
  expect([isFolded(form, 'sessions.idle'), isFolded(form, 'limits.pendingLogins')]).toEqual([
    false,
    true,
  ]);
  expect(form.html).not.toContain('mail-secret');
  const page = await at.send(form, {
    name: 'Acme Ltd',
    languages: 'en, de',
    'links.help': 'https://help.acme.example/',
    'account.passkeys': 'true',
    'limits.pendingLogins': '50',
  });
  expect(said(page)).toBe('Saved.');
  expect(at.realm()).toEqual({
    version: 1,
    name: 'Acme Ltd',
    languages: ['en', 'de'],
    links: { help: 'https://help.acme.example/' },
    account: { passkeys: true },
    limits: { pendingLogins: 50 },
    mail: MAIL,
    applications: [wiki()],
  });
});

it('tells of a fault at its field, and unfolds that', async () => {
  const page = await at.change('/settings', { 'traces.keep': 'long' });
  expect([page.status, isFolded(page, 'traces.keep')]).toEqual([422, false]);
  expect(faultAt(page, 'traces.keep')).toContain('must be a duration');
});

it('adds a directory by its fields, and removes it', async () => {
  expect((await at.open('')).text).toContain('Local users: 0');
  const form = await at.change('/settings', { 'directories.0.type': 'http', do: 'update' });
  await at.send(form, {
    'directories.0.urls': 'http://127.0.0.1:9/',
    'directories.0.lookupUsername': 'reader',
    'directories.0.lookupPassword': 'directory-secret',
    'directories.1.type': 'stored',
  });
  expect(at.realm().directories).toMatchObject([
    { lookupPassword: 'directory-secret' },
    { type: 'stored' },
  ]);
  const page = await at.open('/settings');
  expect(page.html).not.toContain('directory-secret');
  await at.send(page, { 'remove-directories.0': 'true' });
  expect(at.realm().directories).toEqual([{ type: 'stored' }]);
  expect((await at.open('')).text).not.toContain('Local users:');
  const question = await at.change('/settings', { 'remove-directories.0': 'true' });
  expect(said(question)).toContain("none of the realm's stored users could sign in");
  expect(at.realm().directories).toEqual([{ type: 'stored' }]);
  const without = await at.send(question, { despite: question.$('[name=despite]').attr('value') });
  expect(without.text).toContain('none of its stored users can sign in');
});

it('takes what has no field under Other settings', async () => {
  await at.change('/settings', { more: 'methods: { gold: { level: 5, names: [urn:gold] } }' });
  const page = await at.open('/settings');
  expect(held(page, 'more')).toContain('urn:gold');
  expect(page.$(field('methods')).parent().find('textarea').attr('name')).toBe('more');
});

it('shows a viewer the settings, and takes no change from her', async () => {
  const { browser } = await withToken(at.broker, VIEWER);
  const page = await browser.open(at.url('/settings'));
  expect(page.$(field('name')).closest('[disabled]')).toHaveLength(1);
  expect(page.$('main button.primary')).toHaveLength(0);
  expect((await save(browser, page, { name: 'Hers' })).code).toBe('admin_forbidden');
});

describe('a form whose console session has ended', () => {
  const typing = { name: 'Typed', 'mail.url': 'smtp://user:typed-secret@127.0.0.1:9' };

  async function expired() {
    const { browser } = await withToken(at.broker, TOKEN);
    const form = await browser.open(at.url('/settings'));
    await passTime(61 * 60_000);
    return { browser, form, signIn: await save(browser, form, typing) };
  }

  it('is not shown to another admin', async () => {
    const { browser, signIn } = await expired();
    expect(held(await browser.submit(signIn, { token: OTHER }), 'name')).toBe('Acme Ltd');
  });

  it('is not kept for a stranger who makes one up', async () => {
    const page = await new Browser().post(at.url('/settings'), { ...typing, opened: 'made.up' });
    expect(page.url).toBe(`${at.broker.url}/admin/sign-in`);
    expect(said(await new Browser().open(at.url('/settings?typed=made-up')))).toBe('');
  });

  it('is kept once however often it is sent, and only for a day after it was shown', async () => {
    const { browser, form, signIn } = await expired();
    expect(signIn.url).toContain('typed');
    expect((await save(browser, form, { name: 'Again' })).url).toBe(signIn.url);
    await passTime(24 * 60 * 60_000);
    expect((await save(browser, form, typing)).url).not.toContain('typed');
  });

  it('keeps what was pasted to add a peer', async () => {
    const { browser } = await withToken(at.broker, TOKEN);
    const form = await browser.open(at.url('/add/applications'));
    await passTime(2 * 60 * 60_000);
    const signIn = await save(browser, form, { pasted: '<Pasted/>' });
    const page = await browser.submit(signIn, { token: TOKEN });
    expect([said(page), typed(page, '[name=pasted]')]).toEqual([
      expect.stringContaining('session had ended'),
      '<Pasted/>',
    ]);
  });

  it('comes back after a sign-in, here or in another tab, and is saved only when asked', async () => {
    const { browser, form, signIn } = await expired();
    expect(said(signIn)).toContain('What you typed is kept');
    const page = await browser.submit(signIn, { token: TOKEN });
    for (const one of [page, await save(browser, form, typing)]) {
      expect(said(one)).toContain('session had ended');
      expect([held(one, 'name'), at.realm().name]).toEqual(['Typed', 'Acme Ltd']);
      expect(one.html).not.toContain('typed-secret');
    }
    await save(browser, page);
    expect(at.realm()).toMatchObject({ name: 'Typed', mail: { url: typing['mail.url'] } });
  });
});
