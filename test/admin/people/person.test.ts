import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { PASSWORD } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { addApp, atAccount } from '../../support/self-service.ts';
import { startSmtp } from '../../support/smtp.ts';
import { expectProblem, TOKEN } from '../api/client.ts';
import { signedIn, withToken } from '../console/console.ts';
import { DESK, said, startStage, TOTP_SECRET, user, VIEWER } from './stage.ts';

const CAROL = { subject: 'c-17', claims: { email: 'carol@partner.example', name: 'Carol Diaz' } };
const NOT_REACHED = /may still be signed in there: ?Portal/;

let stage, desk, editor, smtp;

beforeAll(async () => {
  smtp = await startSmtp();
  const shared = '../shared.yaml';
  stage = await startStage({
    users: [
      user('alice', { upn: 'a.smith@corp.example' }),
      ...['ben', 'cy', 'di', 'ed', 'lou'].map((name) => user(name)),
      user('otto', {}, { totpSecret: TOTP_SECRET, requireTotp: true }),
      user('fred'),
      ...['desk1', 'desk2'].map((name) => user(name, { email: 'desk@acme.example' })),
      user('odd', { email: 'none' }),
      user('new', {}, { password: undefined }),
      user('off', {}, { enabled: false }),
      user('tess', {}, { totpSecret: TOTP_SECRET }),
    ],
    realms: {
      mailing: {
        users: [user('max'), user('ida')],
        mail: smtp.settings,
        account: { oneTimeCodes: true },
      },
      staff: { users: shared },
      shop: { users: shared },
      crowd: { users: Array.from({ length: 120 }, (_, at) => ({ username: `u${1000 + at}` })) },
    },
    files: { 'shared.yaml': stringify([user('olga'), user('pat')]) },
    admins: [
      { realm: 'staff', subject: 'olga', role: 'editor' },
      { realm: 'acme', allow: '"boss@partner.example" in claims.email', role: 'viewer' },
    ],
  });
  [desk, editor] = [await stage.consoleOf(DESK), await stage.consoleOf(TOKEN)];
  const sam = { username: 'sam', password: PASSWORD, claims: { upn: 'sam@corp.example' } };
  await stage.api.post('/realms/acme/users', sam);
  return smtp.stop;
});

const found = async (name) =>
  (await stage.desk.get(`/realms/acme/people?search=${encodeURIComponent(name)}`)).body.items.map(
    ({ subject }) => subject,
  );

const find = ({ browser }, name) =>
  browser.open(`${stage.broker.url}/admin/find?reference=${encodeURIComponent(name)}`);

describe('finding a person', () => {
  beforeAll(async () => {
    await stage.signIn(CAROL);
  });

  it.each([
    ['ALICE', 'alice'],
    ['alice@acme.example', 'alice'],
    ['a.smith@corp.example', 'alice'],
    ['ACME\\alice', 'alice'],
    ['sam@corp.example', 'sam'],
    ['dirk', 'dirk'],
    ['partner:c-17', 'partner:c-17'],
    ['c-17', 'partner:c-17'],
    ['carol diaz', 'partner:c-17'],
    ['Carol@partner.example', 'partner:c-17'],
  ])('finds %s as %s, in the API and on each page', async (name, subject) => {
    expect(await found(name)).toEqual([subject]);
    const asked = encodeURIComponent(name);
    expect((await desk.open(`/people/${asked}`)).title).toBe(subject);
    expect((await find(desk, name)).title).toBe(subject);
    expect((await desk.open(`/users?search=${asked}`)).$('#users a').text()).toBe(subject);
    expect((await desk.open(`/sessions?subject=${asked}`)).$('.rows a').text()).toBe(subject);
  });

  it('offers a choice where several realms have the name, and says if none has', async () => {
    expect((await find(desk, 'pat')).$('.rows small').text()).toMatch(/shop.*staff/);
    const { status, title, text } = await find(desk, 'nobody');
    expect([status, title]).toEqual([404, 'Nothing was found']);
    expect(text).toContain('not by her display name');
  });

  it("finds nobody by another domain's address, or by a name that she no longer has", async () => {
    await stage.signIn({ subject: 'm-1', claims: { name: 'Before' } });
    await stage.signIn({ subject: 'm-1', claims: { name: 'After' } });
    const names = ['alice@other.example', 'Before', 'After'];
    expect(await Promise.all(names.map(found))).toEqual([[], [], ['partner:m-1']]);
  });

  it('ends nothing under a name that several bear, and lists them to choose from', async () => {
    for (const subject of ['t-1', 't-2']) await stage.signIn({ subject, claims: { name: 'Twin' } });
    expectProblem(
      await stage.desk.delete('/realms/acme/access?subject=Twin'),
      400,
      'request_invalid',
    );
    const { $ } = await desk.open('/sessions?subject=Twin');
    const chosen = await desk.browser.open($('.rows a').attr('href'));
    expect(chosen.$('#sessions li')).toHaveLength(1);
  });

  it('offers everybody who has an address, in the files or stored', async () => {
    const email = 'tess@acme.example';
    await stage.api.post('/realms/acme/users', { username: 'tessa', claims: { email } });
    expect(new Set(await found(email))).toEqual(new Set(['tess', 'tessa']));
    expect((await desk.open(`/sessions?subject=${email}`)).$('.rows a')).toHaveLength(2);
    expect(await found('desk@acme.example')).toEqual(['desk1', 'desk2']);
    await stage.api.remove('/realms/acme/users/tessa');
  });

  it('shows an invitation or a reset link that is waiting', async () => {
    await stage.api.post('/realms/acme/users', { username: 'ivy' });
    await stage.api.post('/realms/acme/users', { username: 'rex', password: PASSWORD });
    const waiting = async (name) => (await desk.open(`/people/${name}`)).$('#waiting-link').text();
    expect(await waiting('ivy')).toBe('');
    await desk.press(await desk.open('/people/ivy'), 'Invite');
    await desk.press(await desk.open('/people/rex'), 'Send a reset link');
    expect(await waiting('ivy')).toMatch(/^An invitation is waiting.*until \S/);
    expect(await waiting('rex')).toMatch(/^A reset link is waiting/);
  });

  it("does not let a federated user take a local user's name", async () => {
    await stage.signIn({ subject: 'x-1', claims: { name: 'lou' } });
    expect(await found('lou')).toEqual(['lou', 'partner:x-1']);
    expect((await stage.desk.delete('/realms/acme/access?subject=lou')).body.sessions).toBe(0);
  });
});

describe('ending', () => {
  it('ends all of a federated user by her address, and says whom that did not reach', async () => {
    const { refresh } = await stage.signIn({
      subject: 'e-1',
      claims: { email: 'e@partner.example' },
    });
    const page = await desk.press(
      await desk.open('/sessions?subject=e@partner.example'),
      'End every',
    );
    expect(said(page)).toMatch(
      /^Ended 1 session and 1 grant\..*Portal.*straight back in: ?Partner$/,
    );
    await expect(refresh()).rejects.toMatchObject({ error: 'invalid_grant' });
    expect(said(await desk.press(page, 'End every'))).toBe('No session or grant was left to end.');
    expect(said(await desk.press(page, 'End every', { subject: 'nobody' }))).toMatch(/^Nothing/);
  });

  it('still lists a refresh token once its session has ended, and ends that too', async () => {
    const { refresh } = await stage.signIn('ben');
    const [page, otherTab] = [await desk.open('/people/ben'), await desk.open('/people/ben')];
    expect(page.$('#sessions li').text()).toMatch(/127\.0\.0\.1[^]*Last used[^]*Portal/);
    expect(page.$('#consents li').text()).toContain('Portal');
    const after = await desk.press(page, 'End the session');
    expect(said(after)).toMatch(/^Ended 1 session\./);
    expect(said(after)).toMatch(NOT_REACHED);
    expect([after.title, after.$('#sessions li').length]).toEqual(['ben', 0]);
    expect(said(await desk.press(otherTab, 'End the session'))).toContain('had ended already');
    expect((await desk.open('/sessions?subject=ben')).$('#grants li')).toHaveLength(1);
    expect(said(await desk.press(after, 'End the grant'))).toMatch(/^Ended 1 grant\./);
    await expect(refresh()).rejects.toMatchObject({ error: 'invalid_grant' });
  });

  it('spares a federated admin, who is known by her claims', async () => {
    await stage.signIn({ subject: 'b-1', claims: { email: 'boss@partner.example' } });
    const page = await desk.open('/people/partner:b-1');
    expect(page.$('#read-only').text()).toContain('is an admin');
    expect(page.$('main button')).toHaveLength(0);
    const [{ id }] = (await stage.desk.get('/realms/acme/grants?subject=b-1')).body.items;
    expectProblem(await stage.desk.delete(`/realms/acme/grants/${id}`), 403, 'admin_forbidden');
  });
});

describe('disabling', () => {
  it.each(['cy', 'sam'])('shuts %s out, says what ended, and lets her back in', async (name) => {
    const { refresh } = await stage.signIn(name);
    const [page, otherTab] = [
      await desk.open(`/people/${name}`),
      await desk.open(`/people/${name}`),
    ];
    const after = await desk.press(page, 'Disable');
    expect(said(after)).toContain(`Disabled ${name}. Ended 1 session and 1 grant.`);
    expect(said(after)).toMatch(NOT_REACHED);
    expect((await stage.tryPassword(name, PASSWORD)).code).toBe('credentials_invalid');
    expect(said(await desk.press(otherTab, 'Disable'))).toContain('disabled already');
    expect(said(await desk.press(after, 'Enable'))).toBe(`Enabled ${name}.`);
    await stage.signIn(name);
    await expect(refresh()).rejects.toMatchObject({ error: 'invalid_grant' });
  });

  it("leaves a directory's user to her directory", async () => {
    expectProblem(await stage.desk.post('/realms/acme/users/dirk/disable'), 400, 'request_invalid');
  });

  it('spares an admin of another realm that reads the same file', async () => {
    expectProblem(await stage.desk.post('/realms/shop/users/olga/disable'), 403, 'admin_forbidden');
    const { body } = await stage.desk.post('/realms/shop/users/pat/disable');
    expect(body).toMatchObject({ changed: true, ended: { sessions: 0 } });
  });
});

describe('unlocking', () => {
  it.each(['di', 'dirk'])('shows where %s is locked out, and lifts that alone', async (name) => {
    for (const who of [name, name, 'ed', 'ed']) await stage.tryPassword(who, 'wrong');
    expect((await stage.tryPassword(name, PASSWORD)).code).toBe('credentials_throttled');
    const page = await desk.open(`/people/${name}`);
    expect(page.$('#lockouts li').text()).toBe('The password, from 127.0.0.1');
    expect(page.$('#sign-ins .bad').length).toBeGreaterThan(0);
    const after = await desk.press(page, 'Unlock');
    expect([said(after), after.$('#lockouts').length]).toEqual(['Lifted 1 lock-out.', 0]);
    await stage.signIn(name);
    expect((await stage.tryPassword('ed', PASSWORD)).code).toBe('credentials_throttled');
  });

  it('lifts a lock-out of one-time codes', async () => {
    const browser = new Browser();
    const form = await stage.tryPassword('otto', PASSWORD, browser);
    const guess = async () => (await browser.submit(form, { code: '00000x' })).code;
    expect([await guess(), await guess(), await guess()].at(-1)).toBe('credentials_throttled');
    const { lockouts } = (await stage.desk.get('/realms/acme/people/otto')).body;
    expect(lockouts).toEqual([{ credential: 'one-time code' }]);
    const unlock = async () => (await stage.desk.delete('/realms/acme/users/otto/lockout')).body;
    expect([await unlock(), await unlock()]).toEqual([{ lifted: 1 }, { lifted: 0 }]);
    expect(await guess()).toBe('totp_invalid');
  });
});

it("lists and ends a user's sessions while her directory is down", async () => {
  const { routes } = stage.directory;
  const { '/dirk': dirk } = routes;
  await stage.api.delete('/realms/acme/access?subject=dirk');
  await stage.signIn('dirk');
  routes['/dirk'] = () => ({ status: 500 });
  onTestFinished(() => void (routes['/dirk'] = dirk));
  const page = await editor.press(await editor.open('/sessions?subject=dirk'), 'End the session');
  expect(said(page)).toMatch(/^Ended 1 session/);
  expect((await desk.open('/users?search=dirk')).status).toBe(200);
});

describe('factors and links', () => {
  it('removes a factor', async () => {
    const page = await desk.press(await desk.open('/people/tess'), 'Remove Authenticator app');
    expect(said(page)).toBe('Removed the factor. No session or grant was left to end.');
    expect((await stage.desk.get('/realms/acme/users/tess/factors')).body.items).toEqual([]);
  });

  it('tells the admin and the user that recovery codes went with the last factor', async () => {
    const realm = stage.broker.realm('mailing');
    await addApp(realm, (await atAccount(realm, 'ida')).browser);
    const page = await desk.press(
      await desk.open('/people/ida', 'mailing'),
      'Remove Authenticator',
    );
    expect(said(page)).toContain('It was the last, so the recovery codes went with it.');
    expect((await smtp.next('ida@acme.example', /removed/)).text).toMatch(
      /An administrator has just removed .*: Authenticator app, Recovery code\./s,
    );
  });

  it('shows no link that has been mailed', async () => {
    const page = await desk.press(await desk.open('/people/max', 'mailing'), 'Send a reset');
    expect(said(page)).toBe('The reset link was mailed to max@acme.example.');
    expect(page.html).not.toContain((await smtp.next('max@acme.example')).link);
  });

  it('offers a viewer nothing', async () => {
    const page = await (await stage.consoleOf(VIEWER)).open('/people/otto');
    expect([page.title, page.$('main button').length]).toEqual(['otto', 0]);
  });
});

describe('users', () => {
  const claimsOf = async (name) => (await stage.api.get(`/realms/acme/users/${name}`)).body.claims;
  const add = async (fields) => editor.press(await editor.open('/users/new'), 'Add', fields);

  it('pages through them, and searches by the start of a name', async () => {
    const names = [];
    for (let page = await desk.open('/users', 'crowd'); page;) {
      names.push(page.$('#users li').length);
      const next = page.$('a[rel=next]').attr('href');
      page = next && (await desk.browser.open(next));
    }
    expect(names).toEqual([50, 50, 20]);
    expect((await desk.open('/users?search=U111', 'crowd')).$('#users li')).toHaveLength(10);
  });

  it('adds one, and shows the invitation that could not be mailed', async () => {
    const typed = { role: 'User\r\nSales, East', others: 'team = a=b', invite: 'on' };
    const page = await add({ username: 'dana', ...typed });
    expect([said(page), page.title]).toEqual(['Added dana.', 'Pass the link on']);
    expect(await claimsOf('dana')).toEqual({ role: ['User', 'Sales, East'], team: 'a=b' });
    const invited = await new Browser().open(page.$('.values code').text());
    expect(invited.$('input[name=password]')).toHaveLength(1);
  });

  it.each([
    [{ username: 'Alice' }, 'username', 'is taken'],
    [{ username: 'a:b' }, 'username', 'colon'],
    [{ username: 'fay', email: 'fay at acme' }, 'email', 'is no e-mail address'],
    [{ username: 'fay', others: 'team' }, 'others', 'name = value'],
  ])('refuses %j at its field, and keeps what was typed', async (fields, field, words) => {
    const { $, status } = await add({ ...fields, surname: 'Kept' });
    expect($(`#${field}-fault`).text()).toContain(words);
    expect([status, $('#surname').attr('value')]).toEqual([422, 'Kept']);
  });

  it('lets an address that is none stay, if it was there before', async () => {
    const form = await editor.open('/people/odd/edit');
    expect(said(await editor.press(form, 'Save', { email: 'none', surname: 'Odd' }))).toBe(
      'Saved.',
    );
  });

  it("cautions about another user's address, in the report and on both pages", async () => {
    const email = 'Fred@acme.example';
    const caution = async (name) =>
      (await desk.open(`/people/${name}`)).$('.shared-address').text();
    const edit = async (fields) =>
      editor.press(await editor.open('/people/fritz/edit'), 'Save', fields);
    const added = await add({ username: 'fritz', email, invite: 'on' });
    expect(said(added)).toMatch(/^Added fritz\..*is also the address of fred\./);
    expect(await caution('fred')).toContain('also the address of fritz.');
    expect(await caution('fritz')).toContain('also the address of fred.');
    expect(said(await edit({ email: 'fritz@acme.example' }))).toBe('Saved.');
    expect(await caution('fred')).toBe('');
    const edited = await edit({ email });
    expect(said(edited)).toMatch(/^Saved\..*is also the address of fred\./);
    expect(edited.$('.shared-address')).toHaveLength(0);
  });

  it("applies only one's own changes to her claims, and keeps her password", async () => {
    const form = await editor.open('/people/alice/edit');
    const claims = await claimsOf('alice');
    await stage.api.change('/realms/acme/users/alice', { claims: { ...claims, role: 'Theirs' } });
    const page = await editor.press(form, 'Save', { email: claims.email, givenName: 'Alice' });
    expect(said(page)).toBe('Saved.');
    expect(await claimsOf('alice')).toEqual({
      email: claims.email,
      role: 'Theirs',
      givenName: 'Alice',
    });
    await stage.signIn('alice');
  });

  it('saves nothing when asked for the effect of an edit, or to confirm a deletion', async () => {
    for (const name of ['lou', 'sam']) {
      const before = await claimsOf(name);
      const form = await editor.open(`/people/${name}/edit`);
      const { $ } = await editor.press(form, 'See the effect', { surname: 'Tried' });
      expect($('#surname').attr('value')).toBe('Tried');
      expect((await editor.open(`/people/${name}/delete`)).status).toBe(200);
      expect(await claimsOf(name)).toEqual(before);
    }
  });

  it('deletes one, and says what ended', async () => {
    await stage.api.post('/realms/acme/users', { username: 'gil', password: PASSWORD });
    await stage.signIn('gil');
    const ask = () => editor.open('/people/gil/delete');
    const [page, otherTab] = [await ask(), await ask()];
    expect(said(await editor.press(page, 'Delete'))).toContain('Deleted gil. Ended 1 session');
    expect(said(await editor.press(otherTab, 'Delete'))).toBe('gil had been deleted already.');
  });
});

describe('the advice in a trace', () => {
  const explained = async ({ headers }) =>
    (await stage.desk.get(`/realms/acme/traces/${headers.get('x-request-id')}`)).body.explanation;

  beforeAll(async () => {
    for (const username of ['pair1', 'pair2'])
      await stage.api.post('/realms/acme/users', {
        username,
        claims: { email: 'pair@acme.example' },
      });
  });

  it.each([
    ['new', PASSWORD, 'no password is set', /^Invite her/],
    ['pair1', PASSWORD, 'no password is set', /^Invite her/],
    ['off', PASSWORD, 'is disabled', /^Enable it/],
    ['off', 'wrong', 'is disabled', /^Enable it/],
    ['desk@acme.example', PASSWORD, 'several users share', /with her username/],
    ['pair@acme.example', PASSWORD, 'several users share', /with her username/],
    ['desk1', 'wrong', 'wrong password', /send her a reset/],
  ])('fits %s with the password %s, and she is told no more', async (name, typed, check, todo) => {
    const page = await stage.tryPassword(name, typed);
    expect(page.code).toBe('credentials_invalid');
    expect(page.text).not.toContain(check);
    expect(await explained(page)).toMatchObject({
      check: expect.stringContaining(check),
      todo: expect.stringMatching(todo),
    });
  });

  it('is to enable the user of a link, if she is disabled', async () => {
    const { url } = (await stage.api.post('/realms/acme/users/pair2/invitation', {})).body;
    await stage.api.post('/realms/acme/users/pair2/disable');
    expect((await explained(await new Browser().open(url))).todo).toMatch(/^Enable it/);
  });
});

describe('events', () => {
  const events = async (query) => (await stage.api.get(`/realms/acme/events?${query}`)).body.items;

  it.each([
    ['alice@acme.example', ['alice']],
    ['c-17', ['partner:c-17']],
    ['Twin', ['partner:t-1', 'partner:t-2']],
    ['gil', ['gil']],
  ])(
    'are found under the name %s, even if several bear it or nobody does now',
    async (name, subjects) => {
      const hers = await events(`subject=${name}`);
      expect(new Set(hers.map(({ subject }) => subject))).toEqual(new Set(subjects));
    },
  );

  it('are found by the admin who acted, in the API and on the page', async () => {
    const acts = await events('by=DESK');
    expect(new Set(acts.map(({ by }) => by))).toEqual(new Set(['token desk']));
    const page = await editor.open('/events?by=desk');
    expect(page.$('input[name=by]').attr('value')).toBe('desk');
    expect(page.$('#events li')).toHaveLength(acts.length);
  });
});

describe('a helpdesk', () => {
  it('sees which realm she is in', async () => {
    const { $ } = await desk.open('/users');
    expect($('.tabs strong').text()).toBe('acme');
    expect($('title').text()).toBe('Users · acme · Crossrealm console');
    expect((await editor.open('/users')).$('.tabs strong')).toHaveLength(0);
  });

  it('is told what her role allows, when she is refused', async () => {
    const { status, text } = await desk.open('/settings');
    expect(status).toBe(403);
    expect(text).toMatch(/has the role helpdesk.*users.*needs the role viewer in acme/);
  });
});

describe('signing out of the console', () => {
  const signOut = (browser, page) => browser.submit(page, {}, { action: '/sign-out' });

  it('works in a second tab too, and offers another account', async () => {
    const { browser, page } = await signedIn(stage.broker, 'olga', 'staff');
    await signOut(browser, page);
    const { $, status, title } = await signOut(browser, page);
    expect([status, title]).toEqual([200, 'Sign in to the console']);
    const form = await browser.open($('a:contains("another account of staff")').attr('href'));
    expect(form.$('input[type=password]')).toHaveLength(1);
  });

  it("asks before an earlier session's page ends a later one", async () => {
    const { browser, page } = await withToken(stage.broker, DESK);
    await browser.submit(await signOut(browser, page), { token: DESK });
    const asked = await signOut(browser, page);
    expect((await browser.open(page.url)).title).toBe('Realms');
    expect((await signOut(browser, asked)).title).toBe('Sign in to the console');
  });
});
