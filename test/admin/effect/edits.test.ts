import { randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE, BOB, PASSWORD } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { json, startMockServer } from '../../support/mock-server.ts';
import { addApp, atAccount } from '../../support/self-service.ts';
import { clientOf, expectProblem, KEPT, TOKEN, wiki } from '../api/client.ts';
import { adminFile, withToken } from '../console/console.ts';
import { named, SAM, startStage } from './stage.ts';

const VIEWER = 'a-viewer-of-all-realms-0123456789ab';
const SECRET = 'a-value-that-no-admin-may-see';
const BAR = { allow: 'false' };

const tests = [
  {
    name: 'Zoë’s "wiki"',
    application: 'wiki',
    user: 'bob',
    expect: { subject: 'bob' },
  },
  { name: 'long broken', application: 'crm', user: 'bob', expect: { subject: 'bob' } },
];

const askedAt = ({ url }, lookupPassword) => ({
  type: 'http',
  urls: [`${url}/users`],
  lookupUsername: 'broker',
  lookupPassword,
});

let stage, api, directory, stranger;

beforeAll(async () => {
  const remote = { username: 'remy', claims: { role: ['Admin'] } };
  const answer = () => (directory.isDown ? json({}, 500) : json(remote));
  directory = await startMockServer({ '/users/remy': answer, '/users/self': answer });
  stranger = await startMockServer({});
  stage = await startStage(
    {
      tested: { tests },
      plain: {},
      short: { traces: { count: 2, keep: '10m' } },
      untraced: { traces: { keep: 'off' } },
      grouped: {},
      wordy: {},
      mapped: {},
      lasting: { traces: { keep: '10m' } },
      guarded: {
        account: { oneTimeCodes: true },
        users: [
          { ...ALICE, totpSecret: 'A'.repeat(32) },
          BOB,
          { ...BOB, username: 'eve', enabled: false },
        ],
      },
      varied: { users: [ALICE, { ...BOB, claims: { note: '${HIDDEN}' } }] },
      remote: { directories: [askedAt(directory, SECRET)] },
    },
    {
      env: { HIDDEN: SECRET, VIEWER },
      files: { 'admin.yaml': adminFile({ name: 'viewer', token: '${VIEWER}', role: 'viewer' }) },
    },
  );
  ({ api } = stage);
});

describe("an edit and the realm's tests", () => {
  it('has a dry run name the tests that would fail, and tell the new failures', async () => {
    const { tests: results } = await stage.effectOf('tested', 'applications/wiki', BAR);
    expect(results).toMatchObject({ count: 2, notRun: 0 });
    expect(results.failing).toMatchObject([
      { name: tests[0].name, isNew: true, actual: expect.stringContaining('access_denied') },
      { name: 'long broken', isNew: false },
    ]);
  });

  it.each(['?requireTests=true', '?requireTests=true&dryRun=true'])(
    'refuses with %s',
    async (query) => {
      const file = stage.read('tested');
      for (const fields of [BAR, undefined]) {
        const reply = await stage.edit('tested', 'applications/wiki', fields, query);
        expectProblem(reply, 422, 'edit_fails_tests');
        expect(reply.body.faults).toEqual([
          { field: 'tests[0]', message: expect.stringContaining(tests[0].name) },
        ]);
      }
      expect(stage.read('tested')).toBe(file);
    },
  );

  it('is not held up by a test that failed before', async () => {
    const reply = await stage.edit(
      'tested',
      'applications/wiki',
      { name: 'Wiki' },
      '?requireTests=true',
    );
    expect([reply.status, reply.body.failingTests, reply.headers.get('failing-tests')]).toEqual([
      200,
      undefined,
      null,
    ]);
  });

  it('shows the effect before a peer is deleted in the console', async () => {
    await stage.signIn('tested', 'bob', 'wiki');
    const { browser } = await withToken(stage.broker, TOKEN);
    const { $ } = await browser.open(
      `${stage.broker.url}/admin/realms/tested/applications/wiki/delete`,
    );
    expect($('#effect-loses').text()).toContain('bob at wiki');
    expect($('#effect-tests').text()).toContain('Zoë');
    expect((await api.get('/realms/tested/applications/wiki')).status).toBe(200);
  });

  it('names the tests that it broke, in an answer that can be written back', async () => {
    const { body, etag, headers } = await stage.edit('tested', 'applications/wiki', BAR);
    expect(body.failingTests).toEqual([tests[0].name]);
    expect(decodeURIComponent(JSON.parse(headers.get('failing-tests')))).toBe(tests[0].name);
    expect(await api.put('/realms/tested/applications/wiki', body, etag)).toMatchObject({
      status: 200,
      etag,
    });
  });

  it('names them in a header where a deletion has no body', async () => {
    await stage.edit('tested', 'applications/wiki', { allow: undefined });
    const { status, headers } = await stage.edit('tested', 'users/bob');
    expect([status, headers.get('failing-tests')]).toEqual([204, expect.stringContaining('wiki')]);
  });
});

describe('a dry run', () => {
  it('adds nothing, and logs no change', async () => {
    const files = () => [readdirSync(stage.pathOf('plain', '.')), stage.read('plain')];
    const [before, logged] = [files(), stage.broker.log.length];
    for (const [list, item] of Object.entries({ users: SAM, applications: wiki('new') }))
      expect(await api.post(`/realms/plain/${list}?dryRun=true`, item)).toMatchObject({
        status: 200,
        body: { loses: [] },
      });
    expect(stage.broker.log.slice(logged).filter(({ realm }) => realm === 'plain')).toEqual([]);
    expect(files()).toEqual(before);
    expect((await api.get('/realms/plain/users/sam')).status).toBe(404);
  });

  it('refuses what the edit would refuse', async () => {
    const path = '/realms/plain/applications/wiki';
    const { body, etag } = await api.get(path);
    expectProblem(
      await api.put(`${path}?dryRun=true`, { ...body, allow: '1 +' }, etag),
      422,
      'edit_invalid',
    );
    expectProblem(await api.put(`${path}?dryRun=true`, body, '"old"'), 412, 'edit_stale');
    expectProblem(
      await api.post('/realms/plain/users?dryRun=true', { username: 'bob' }),
      409,
      'item_exists',
    );
    expectProblem(
      await clientOf(stage.broker, VIEWER).put(`${path}?dryRun=true`, body, etag),
      403,
      'admin_forbidden',
    );
  });

  it.each(['dryRun', 'dryRun=', 'dryRun=1', 'dryrun=true'])(
    'saves nothing for ?%s',
    async (query) => {
      const file = stage.read('plain');
      expectProblem(
        await stage.edit('plain', 'applications/wiki', BAR, `?${query}`),
        400,
        'request_invalid',
      );
      expect(stage.read('plain')).toBe(file);
    },
  );

  it('says who would be asked for a second factor, or to set one up', async () => {
    for (const user of ['alice', 'bob', 'carol']) {
      if (user === 'alice') await stage.edit('guarded', 'users/alice', { requireTotp: false });
      await stage.signIn('guarded', user, 'wiki');
    }
    const { changes, loses } = await stage.effectOf('guarded', 'applications/wiki', {
      minimumMethod: 'mfa',
    });
    const method = { from: 'password', to: 'mfa' };
    expect(changes.toSorted((one, other) => one.user.localeCompare(other.user))).toEqual([
      { user: 'alice', application: 'wiki', method, claims: [] },
      { user: 'bob', application: 'wiki', method, mustSetUp: true, claims: [] },
    ]);
    expect(loses).toMatchObject([
      { user: 'partner:carol', unless: expect.stringContaining('stronger') },
    ]);
  });

  it('sees a disabled user gain access, and one without a password lose it', async () => {
    await stage.signIn('guarded', 'eve', 'wiki');
    expect(named((await stage.effectOf('guarded', 'users/eve', { enabled: true })).gains)).toEqual([
      'eve wiki',
    ]);
    expect(
      named((await stage.effectOf('guarded', 'users/bob', { password: undefined })).loses),
    ).toEqual(['bob wiki']);
  });

  it("leaves a user's own factor, which the edit would replace", async () => {
    const realm = stage.broker.realm('guarded');
    await addApp(realm, (await atAccount(realm, 'bob')).browser);
    const factors = async () => (await api.get('/realms/guarded/users/bob/factors')).body.items;
    const before = await factors();
    expect(before).not.toEqual([]);
    const { signIns } = await stage.effectOf('guarded', 'users/bob', {
      totpSecret: 'B'.repeat(32),
    });
    expect(signIns.count).toBeGreaterThan(0);
    expect(await factors()).toEqual(before);
  });

  it("shows a variable's name, and never its value", async () => {
    await stage.signIn('varied', 'bob', 'wiki');
    const { changes } = await stage.effectOf('varied', 'applications/wiki', { claims: ['note'] });
    expect(changes[0].claims).toEqual([{ name: 'note', from: [], to: ['${HIDDEN}'] }]);
  });

  it('sees what only the token shows: a pseudonym, and other names for the same claims', async () => {
    await stage.signIn('varied', 'alice', 'crm');
    const fields = { nameIdFormat: 'persistent', claimNames: 'short' };
    const [{ subject, claims }] = (await stage.effectOf('varied', 'applications/crm', fields))
      .changes;
    expect(subject).toEqual({ from: 'alice', to: '(a persistent pseudonym)' });
    expect(claims).toContainEqual({ name: 'role', from: [], to: ['User', 'Admin'] });
  });

  it('names the values that a long list gains and loses, up to 100 of each', async () => {
    const roles = (from, length) => Array.from({ length }, (_, at) => `role${from + at}`);
    await stage.edit('varied', 'users/alice', { claims: { role: roles(0, 60) } });
    await stage.signIn('varied', 'alice', 'wiki');
    const under = async (role) =>
      (await stage.effectOf('varied', 'users/alice', { claims: { role } })).changes
        .flatMap(({ claims }) => claims)
        .find(({ name, to }) => name === 'role' && to.length > 0);
    expect(await under([...roles(0, 30), 'new'])).toMatchObject({
      gained: ['new'],
      lost: roles(30, 30),
    });
    expect(await under(roles(0, 170))).toMatchObject({
      gained: [...roles(60, 100), '(and 10 more)'],
      lost: [],
    });
  });

  it('judges a user who has hundreds of groups', async () => {
    const role = Array.from({ length: 600 }, () => randomUUID());
    await stage.signIn('grouped', 'carol', 'wiki', { profile: { role } });
    const under = (allow) => stage.effectOf('grouped', 'applications/wiki', { allow });
    const has = `"${role.at(-1)}" in claims.role`;
    expect(await under(has)).toMatchObject({ signIns: { unchanged: 1 }, unjudged: [] });
    expect(named((await under(`!(${has})`)).loses)).toEqual(['partner:carol wiki']);
  });

  it('does not guess at a claim that was too long to keep, or at another provider', async () => {
    const profile = {
      role: Array.from({ length: 1001 }, (_, at) => `role-${at}`),
      id_token: 'hush',
    };
    await stage.edit('wordy', 'applications/wiki', { claims: ['email'] });
    await stage.signIn('wordy', 'carol', 'wiki', { profile });
    const reasonOf = async (item, fields) =>
      (await stage.effectOf('wordy', item, fields)).unjudged[0]?.reason;
    expect(await reasonOf('applications/wiki', { claims: ['name'] })).toBeUndefined();
    expect(await reasonOf('applications/wiki', { allow: '"role-20" in claims.role' })).toContain(
      'claim role',
    );
    expect(await reasonOf('trusted-idps/partner', { claims: ['id_token'] })).toContain(
      'claim id_token',
    );
    expect(
      await reasonOf('trusted-idps/partner', { issuer: stranger.url, clientSecret: 'new' }),
    ).toContain('another provider');
    expect(stranger.requests).toEqual([]);
  });

  it("follows a trusted IdP's user to the local account that she would get", async () => {
    for (const user of ['bob', 'nobody'])
      await stage.signIn('mapped', user, 'crm', { profile: { role: 'Admin' } });
    await stage.signIn('mapped', 'alice', 'crm', { profile: { role: 'User' } });
    const mapping = ['mapped', 'trusted-idps/partner', { federation: 'identity' }];
    const { loses, gains } = await stage.effectOf(...mapping);
    expect(named(loses)).toEqual(['partner:bob crm', 'partner:nobody crm']);
    expect(named(gains)).toEqual(['partner:alice crm']);
    await stage.edit(...mapping);
    const signIn = (user) => stage.signIn('mapped', user, 'crm', { profile: {} });
    expect([await signIn('bob'), await signIn('nobody'), (await signIn('alice')).subject]).toEqual([
      undefined,
      undefined,
      'alice',
    ]);
    expect(
      (await api.post('/realms/mapped/users?dryRun=true', { ...SAM, username: 'nobody' })).body,
    ).toMatchObject({ signIns: { count: 3 }, gains: [{ user: 'partner:nobody' }] });
  });

  it('takes no program for one that can be asked for a second factor', async () => {
    await stage.edit('guarded', 'applications/portal', { sts: true });
    const response = await fetch(
      `${stage.broker.realm('guarded')}/sts/token/jwt?appliesTo=portal`,
      { headers: { authorization: `Basic ${btoa(`alice:${PASSWORD}`)}` } },
    );
    expect(response.status, await response.text()).toBe(200);
    const { loses } = await stage.effectOf('guarded', 'applications/portal', {
      minimumMethod: 'mfa',
    });
    expect(loses).toMatchObject([{ user: 'alice', code: 'method_unmet' }]);
  });

  it('asks the directory that is served, and none that only the edit names', async () => {
    await stage.signIn('remote', 'remy', 'wiki');
    expect(named((await stage.effectOf('remote', 'applications/wiki', BAR)).loses)).toEqual([
      'remy wiki',
    ]);
    expect(named((await stage.effectOf('remote', 'settings', { directories: [] })).loses)).toEqual([
      'remy wiki',
    ]);
    const moved = (token) => ({
      directories: [askedAt(stranger, token)],
    });
    expect(
      named((await stage.effectOf('remote', 'settings', moved(`new-${SECRET}`))).unjudged),
    ).toEqual(['remy wiki']);
    expectProblem(
      await stage.edit('remote', 'settings', moved(KEPT), '?dryRun=true'),
      422,
      'edit_invalid',
    );
    const metadata = `${stranger.url}/metadata`;
    await stage.effectOf('remote', 'applications/wiki', {
      metadata,
      entityId: undefined,
      replyUrls: undefined,
    });
    expect(stranger.requests).toEqual([]);
  });

  it('does not take a directory that is down for a refusal', async () => {
    directory.isDown = true;
    const { loses, unjudged } = await stage.effectOf('remote', 'applications/wiki', BAR);
    expect([loses, unjudged]).toMatchObject([
      [],
      [{ user: 'remy', reason: expect.stringContaining('did not answer') }],
    ]);
  });
});

describe('the record of recent sign-ins', () => {
  const losers = async (realm) =>
    named((await stage.effectOf(realm, 'applications/wiki', BAR)).loses);

  it('is not kept where traces are off', async () => {
    expect(await stage.signIn('untraced', 'bob', 'wiki')).toBeDefined();
    expect(await losers('untraced')).toEqual([]);
  });

  it('takes no wrong password for a sign-in', async () => {
    const browser = new Browser();
    const url = `${stage.broker.realm('plain')}/federation?wa=wsignin1.0&wtrealm=urn:test:wiki`;
    const form = await browser.submit(await browser.open(url), { whr: 'local' });
    expect((await browser.signIn(form, 'bob', 'wrong')).$('.problem')).toHaveLength(1);
    expect(await losers('plain')).toEqual([]);
  });

  it('knows of an old session only the claims that were read', async () => {
    const browser = new Browser();
    await stage.edit('lasting', 'trusted-idps/partner', {
      subjectClaim: ['department', 'given_name'],
    });
    const { subject } = await stage.signIn('lasting', 'carol', 'crm', {
      browser,
      profile: { role: 'Admin', department: 'A:B', room: '1' },
    });
    await passTime(11 * 60_000);
    await stage.signIn('lasting', 'carol', 'wiki', { browser });
    const { changes } = await stage.effectOf('lasting', 'applications/wiki', { subject: 'email' });
    expect(changes).toMatchObject([{ subject: { from: subject, to: 'carol@partner.example' } }]);
    const { unjudged } = await stage.effectOf('lasting', 'trusted-idps/partner', {
      claims: ['room'],
    });
    expect(named(unjudged)).toEqual([`${subject} wiki`]);
  });

  it('holds as many as there are traces, for as long, and refusals apart', async () => {
    await stage.signIn('short', 'bob', 'crm');
    for (const user of ['alice', 'bob', 'carol', 'carol'])
      await stage.signIn('short', user, 'wiki');
    expect(await losers('short')).toEqual(['bob wiki', 'partner:carol wiki']);
    expect(
      named((await stage.effectOf('short', 'applications/crm', { allow: 'true' })).gains),
    ).toEqual(['bob crm']);
    await passTime(11 * 60_000);
    expect(await losers('short')).toEqual([]);
  });
});
