import { refreshTokenGrant } from 'openid-client';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { keyOf } from '../../dist/base/store/records.js';
import { REMEDIES } from '../../dist/trace/remedies/remedies.js';
import { clientOf, expectProblem, startAdmin, TOKEN } from '../admin/api/client.ts';
import { withToken } from '../admin/console/console.ts';
import { oidcApplication, wsFedApplication } from '../support/applications.ts';
import { ALICE, BOB, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { visit } from '../support/outcomes.ts';
import { lacks } from '../support/tools.ts';
import { oauth2Idp, oidcIdp } from '../support/upstreams.ts';

const MINUTE = 60_000;
const wiki = wsFedApplication({ name: 'The wiki', allow: '"User" in claims.role' });
const vault = wsFedApplication({ id: 'vault', allow: '!("Banned" in claims.group)' });
const portal = oidcApplication({ grants: ['authorization_code', 'refresh_token'] });
const groups = Array.from({ length: 600 }, (_, index) => (index === 500 ? 'Banned' : `G${index}`));
const crowd = Array.from({ length: 20 }, (_, index) => ({ ...BOB, username: `user${index}` }));

describe.skipIf(lacks('redis-server') || lacks('xmlsec1'))('finding out why', () => {
  let broker, other, api, browser, partner, social;

  const eventually = (look) => vi.waitUntil(look, { timeout: 10_000, interval: 20 });
  const listed = async (id, query = '') =>
    (await api.get(`/realms/${id}/traces?limit=1000&${query}`)).body.items;
  const traceOf = (id, reference) =>
    eventually(async () => {
      const { status, body } = await api.get(`/realms/${id}/traces/${reference}`);
      return status === 200 && body;
    });
  const activity = async (id, query = '') => (await api.get(`/realms/${id}/activity${query}`)).body;
  const open = (path) => browser.open(`${broker.url}/admin/realms/${path}`);

  async function signIn(id, application, username, password) {
    const user = new Browser();
    const form = await visit(application, broker.realm(id), { whr: 'local' }, user);
    return user.signIn(form, username, password);
  }

  beforeAll(async () => {
    [partner, social] = await Promise.all([
      oidcIdp({ id: 'partner', name: 'Partner' }),
      oauth2Idp({ id: 'social', claims: [{ name: 'phone', required: true }] }),
    ]);
    const realm = {
      users: [ALICE, BOB, { ...BOB, username: 'many', claims: { group: groups } }],
      applications: [wiki.settings, vault.settings, portal.settings],
      trustedIdps: [partner.settings, social.settings],
    };
    const realms = {
      acme: realm,
      flooded: { ...realm, traces: { count: 30 } },
      off: { ...realm, traces: { keep: 'off' } },
      waiting: realm,
      crowded: { ...realm, users: crowd, traces: { count: 12 } },
      earlier: realm,
    };
    ({ broker, api } = await startAdmin({ realms, store: 'redis' }));
    const { folder, redis, url } = broker;
    const second = await startBroker({
      folder,
      redis,
      url,
      env: { CROSSREALM_ADMIN_TOKEN: TOKEN },
    });
    other = `http://127.0.0.1:${second.port}`;
    ({ browser } = await withToken(broker, TOKEN));
  });

  it('explains a refusal by an access rule, with the empty claim that it read', async () => {
    const { reference } = await signIn('acme', wiki, 'bob');
    const { explanation, subject, source } = await traceOf('acme', reference);
    const url = `${broker.url}/admin/realms/acme/applications/wiki/edit#field-allow`;
    expect([subject, source]).toEqual(['bob', 'local']);
    expect(explanation).toMatchObject({
      cause: 'The access rule of The wiki does not admit bob.',
      settings: [{ of: 'application', id: 'wiki', path: 'allow', url }],
    });
    expect(explanation.values).toEqual({ 'claims.role': [] });

    const spoken = encodeURIComponent(`${reference.replace(/.{4}(?=.)/g, '$& ')}.`);
    const { $ } = await browser.open(`${broker.url}/admin/find?reference=${spoken}`);
    expect($('#verdict').text()).toContain(explanation.cause);
    expect($('#values').text()).toMatch(/claims.role\s+\(none\)/);
    expect($('#settings a').attr('href')).toBe(url);
    expect((await browser.open(url)).$('#field-allow')).toHaveLength(1);
  });

  it('keeps the one value of a long list that decided it', async () => {
    const { explanation } = await traceOf('acme', (await signIn('acme', vault, 'many')).reference);
    expect(explanation.values['claims.group'][0]).toBe('Banned');
  });

  it("names a trusted IdP's user whose token or claims fail, and links to that IdP's fields", async () => {
    const failure = async (whr) => {
      const { reference } = await visit(wiki, broker.realm('acme'), { whr });
      const { code, subject, explanation } = await traceOf('acme', reference);
      return [code, subject, ...explanation.settings.map(({ id, path }) => `${id} ${path}`)];
    };
    partner.next = { idToken: { exp: 1, iat: 0 } };
    expect(await failure('partner')).toEqual([
      'token_expired',
      'partner:carol',
      'partner clockSkew',
    ]);
    expect(await failure('social')).toEqual([
      'claim_missing',
      'social:carol',
      'social claims',
      'social domains',
    ]);
  });

  it('names the user of a wrong password, and nobody for a name that fits no account', async () => {
    const tried = async (name) =>
      traceOf('acme', (await signIn('acme', wiki, name, 'wrong')).headers.get('x-request-id'));
    expect((await tried('ALICE')).subject).toBe('alice');
    const unknown = await tried('typed-by-mistake');
    expect(unknown.subject).toBeUndefined();
    expect(JSON.stringify(unknown)).not.toContain('typed-by-mistake');
  });

  it.each([
    ['subject=Bob', ['bob']],
    ['subject=partner:carol', ['partner:carol']],
    ['subject=carol', ['partner:carol', 'social:carol']],
    ['subject=car', []],
    ['search=CAR', ['partner:carol', 'social:carol']],
    ['search=bob@acme.example', ['bob']],
    ['application=vault', ['many']],
    ['trustedIdp=social', ['social:carol']],
    ['code=access_denied&application=wiki', ['bob']],
    ['outcome=succeeded', []],
  ])('finds traces by %s', async (query, subjects) => {
    expect((await listed('acme', query)).map(({ subject }) => subject).toSorted()).toEqual(
      subjects,
    );
    expect((await open(`acme/traces?${query}`)).$('.traces li')).toHaveLength(subjects.length);
  });

  it('refuses an outcome or a span that there is not', async () => {
    expectProblem(await api.get('/realms/acme/traces?outcome=failed'), 400, 'request_invalid');
    expectProblem(await api.get('/realms/acme/activity?span=year'), 400, 'request_invalid');
  });

  it('shows the first cause of a refused refresh', async () => {
    const realm = broker.realm('acme');
    const { tokens } = await portal.accept(realm, await signIn('acme', portal, 'alice'));
    await api.change('/realms/acme/applications/portal', { allow: 'subject == "bob"' });
    await expect(
      refreshTokenGrant(await portal.client(realm), tokens.refresh_token),
    ).rejects.toThrow();
    const query = 'application=portal&outcome=refused&subject=alice';
    const { reference } = await eventually(async () => (await listed('acme', query))[0]);
    expect((await traceOf('acme', reference)).explanation).toMatchObject({
      check: 'subject == "bob" is false for alice',
      values: { subject: ['alice'] },
    });
  });

  it('takes passive checks for no failures, and lets no flood push out the rest', async () => {
    const realm = broker.realm('flooded');
    const { reference } = await signIn('flooded', wiki, 'bob');
    await traceOf('flooded', reference);
    const passive = await portal.start(realm, { prompt: 'none', whr: 'local' });
    const unknown = await wiki.start(realm, { wtrealm: 'urn:unknown' });
    for (let turn = 0; turn < 35; turn++)
      await Promise.all([passive, unknown].map((url) => new Browser().open(url)));
    await expect.poll(() => listed('flooded', 'outcome=routine')).toHaveLength(30);
    await expect.poll(() => listed('flooded', 'code=application_unknown')).toHaveLength(33);
    expect(await listed('flooded', 'subject=bob')).toMatchObject([{ reference }]);
    expect(await listed('flooded')).toHaveLength(34);
    expect(await activity('flooded')).toMatchObject({ refused: 36 });
  });

  it("lets one address's many different failures push out only its own later ones", async () => {
    for (const { username } of crowd)
      await traceOf('crowded', (await signIn('crowded', wiki, username)).reference);
    const kept = (await listed('crowded')).map(({ subject }) => subject);
    const names = crowd.map(({ username }) => username);
    expect(new Set(kept)).toEqual(new Set([...names.slice(0, 3), ...names.slice(-12)]));
  });

  it('opens and explains a trace as release 0.1 stored it', async () => {
    const [reference, at, says] = ['3f9c01d27ab4', Date.now(), 'Refused with access_denied.'];
    const steps = [{ kind: 'refused', says, facts: { check: ['it is false'] }, at, reference }];
    const facts = {
      outcome: 'refused',
      code: 'access_denied',
      application: 'wiki',
      subject: 'bob',
    };
    const record = { version: 1, data: { reference, at, says, steps, ...facts } };
    const put = (kind, id, value) =>
      broker.redis.ask('set', keyOf({ id: 'earlier' }, kind, id), value, 'PX', MINUTE);
    await put('trace', 'refused 1', JSON.stringify(record));
    await put('trace-turn.v1', 'refused', '1');
    expect(await listed('earlier', 'subject=bob')).toMatchObject([{ says }]);
    expect((await open(`earlier/traces/${reference}`)).$('#verdict').text()).toBe(
      'The access rule of The wiki does not admit bob.Refused: it is false',
    );
  });

  it('links to no setting of the realm that its form lacks', async () => {
    const fieldsOf = (one) =>
      [one, ...Object.values(one.at ?? {})].flatMap((at) => at.fields ?? []);
    const paths = Object.values(REMEDIES)
      .flatMap(fieldsOf)
      .filter((field) => field.startsWith('realm:'));
    const { $ } = await open('earlier/settings');
    const isAbsent = (field) => $(`[id="field-${field.split(':')[1]}"]`).length === 0;
    expect(paths.filter(isAbsent)).toEqual([]);
  });

  it('keeps the search from page to page', async () => {
    const first = await open('flooded/traces?code=application_unknown');
    const second = await browser.open(first.$('a[rel=next]').attr('href'));
    expect([first, second].map(({ $ }) => $('.traces li').length)).toEqual([25, 8]);
  });

  it('counts over all nodes, with traces off too, and says that they are off', async () => {
    await portal.accept(broker.realm('off'), await signIn('off', portal, 'alice'));
    await signIn('off', wiki, 'bob');
    await signIn('off', wiki, 'bob', 'wrong');
    await fetch(await wiki.start(`${other}/realms/off`, { wreply: 'https://elsewhere.example/' }));
    // A node that is asked writes what it has gathered.
    await clientOf({ url: other }).get('/realms/off/activity');
    const day = await activity('off');
    expect(day).toMatchObject({ succeeded: 1, refused: 3 });
    expect(day.peers).toMatchObject([{ id: 'wiki', name: 'The wiki', failures: 2 }]);

    const { $ } = await open('off');
    expect($('.legend').text()).toContain('1 sign-in 3 failures');
    expect($('.counts tbody tr')).toHaveLength(24);
    expect($('#failing a').attr('href')).toContain('/off/traces?application=wiki');
    for (const path of ['off/traces', 'off/traces/3f9c01d27ab4'])
      expect((await open(path)).$('#traces-off').text()).toContain('Traces are off');
  });

  it('reports users who never came back from an IdP, until one does', async () => {
    const realm = broker.realm('waiting');
    const leave = async () => {
      const user = new Browser();
      const start = await portal.start(realm, { whr: 'partner' });
      const { url } = await user.open(start, { stopAt: /\/authorize/ });
      return () => user.open(url);
    };
    const unanswered = () => listed('waiting', 'outcome=unanswered');
    await (
      await leave()
    )();
    await passTime(MINUTE);
    const [comeBack] = [await leave(), await leave(), await leave()];
    await passTime(MINUTE + 15_000);
    await passTime(MINUTE);
    await expect.poll(unanswered).toHaveLength(3);
    const [{ reference, ...summary }] = await unanswered();
    expect(summary).toMatchObject({
      says: 'Sent to Partner, and never came back.',
      application: 'portal',
      source: 'partner',
    });
    expect((await traceOf('waiting', reference)).explanation.settings[0].path).toBe('issuer');
    const status = async () =>
      (await open('waiting/trusted-idps/partner')).$('.badge').first().text();
    await expect.poll(status).toBe('Not answering');
    expect((await activity('waiting')).peers).toMatchObject([
      { id: 'partner', failures: 3, commonest: 'unanswered', warning: expect.any(String) },
    ]);

    expect((await comeBack()).params.code).toBeDefined();
    await expect.poll(unanswered).toHaveLength(2);
    expect(await status()).toBe('Ready');
    expect((await activity('waiting')).peers).toMatchObject([{ failures: 2 }]);
  });

  it("has in a week's numbers what has left the day's", async () => {
    await passTime(25 * 60 * MINUTE);
    const [day, week] = [await activity('off'), await activity('off', '?span=week')];
    expect([day.refused, week.refused, week.periods.length]).toEqual([0, 3, 28]);
    expect(week.periods.reduce((sum, { succeeded }) => sum + succeeded, 0)).toBe(1);
  });
});
