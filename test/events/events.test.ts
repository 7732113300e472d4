import { mkdirSync, renameSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Allowance } from '../../dist/events/allowance.js';
import { clientOf, expectProblem, startAdmin, TOKEN, wiki } from '../admin/api/client.ts';
import { adminFile, withToken } from '../admin/console/console.ts';
import { ALICE, BOB } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { startMockServer } from '../support/mock-server.ts';

const DAY = 86_400_000;
const STRANGE = '=HYPERLINK("x", 1)';
const OTHERS = 'a-viewer-of-another-realm-0123456789';
const site = await startMockServer({ '/reply': () => ({}) });
const realm = {
  events: { keep: '90d' },
  users: [ALICE, BOB, { username: STRANGE, password: BOB.password }],
  applications: ['wiki', 'blog'].map((id) => wiki(id, { replyUrls: [`${site.url}/reply`] })),
};
const options = {
  env: { OTHERS },
  realms: {
    acme: realm,
    flooded: realm,
    off: realm,
    brief: realm,
    quiet: { ...realm, events: undefined },
  },
  files: {
    'admin.yaml': adminFile({
      name: 'other',
      token: '${OTHERS}',
      role: 'viewer',
      realms: ['quiet'],
    }),
  },
};

let broker, api;
beforeAll(async () => void ({ broker, api } = await startAdmin(options)));

const start = (id, application) =>
  `${broker.realm(id)}/federation?wa=wsignin1.0&wtrealm=urn:test:${application}`;

async function signIn(username, { id = 'acme', password } = {}) {
  const browser = new Browser();
  await browser.signIn(await browser.open(start(id, 'wiki')), username, password);
  return browser;
}

const found = async (query = '', id = 'acme') =>
  (await api.get(`/realms/${id}/events?${query}`)).body.items;

const download = (path) =>
  fetch(`${broker.url}/admin/api/realms/acme/${path}`, {
    headers: { authorization: `Bearer ${TOKEN}` },
  });

describe('events', () => {
  it("tell of sign-ins, access, failures, sign-outs and admins' acts, newest first", async () => {
    await signIn('alice', { password: 'a-mistyped-password' });
    await signIn('a-password-in-the-wrong-field');
    const browser = await signIn('alice');
    await browser.open(start('acme', 'blog'));
    await api.change('/realms/acme/users/bob', { claims: { role: 'User' } });
    await api.delete('/realms/acme/sessions?subject=alice');

    const all = await found();
    expect(all.slice(-6).toReversed()).toMatchObject([
      { kind: 'failure', subject: 'alice', application: 'wiki', code: 'credentials_invalid' },
      { kind: 'failure', address: '127.0.0.1' },
      { kind: 'sign_in', subject: 'alice', source: 'local', detail: 'password' },
      { kind: 'access', subject: 'alice', application: 'wiki', protocol: 'wsfed' },
      { kind: 'access', subject: 'alice', application: 'blog' },
      {
        kind: 'admin',
        action: 'replace',
        subject: 'bob',
        detail: 'claims',
        by: expect.any(String),
      },
    ]);
    expect(await found('kind=sign_out&subject=alice')).not.toEqual([]);
    expect(JSON.stringify(all)).not.toMatch(/mistyped|wrong-field/);
  });

  it('are off until a realm asks for them', async () => {
    await signIn('alice', { id: 'quiet' });
    expect(await found('', 'quiet')).toEqual([]);
  });

  it('are found by user in any case, application, kind and time', async () => {
    const [blog, ...more] = await found('subject=ALICE&application=blog');
    expect([blog.kind, more]).toEqual(['access', []]);
    expect(await found('subject=alic')).toEqual([]);
    expect(await found('kind=failure')).toHaveLength(2);
    const day = blog.at.slice(0, 10);
    expect(await found(`application=blog&since=${blog.at}`)).toEqual([blog]);
    expect(await found(`application=blog&until=${blog.at}`)).toEqual([]);
    expect(await found(`application=blog&since=${day}&until=${day}`)).toEqual([blog]);
  });

  it.each(['kind=any', 'since=yesterday', 'until=2030-02-31', 'cursor=x', 'user=alice'])(
    'refuse a search with %s',
    async (query) =>
      expectProblem(await api.get(`/realms/acme/events?${query}`), 400, 'request_invalid'),
  );

  it.each(['events', 'events.csv', 'events.jsonl'])(
    "keep %s from another realm's viewer",
    async (path) =>
      expectProblem(
        await clientOf(broker, OTHERS).get(`/realms/acme/${path}`),
        403,
        'admin_forbidden',
      ),
  );

  it('come in pages that miss and repeat nothing', async () => {
    const paged = [];
    let cursor = '';
    do {
      const { body } = await api.get(`/realms/acme/events?limit=2&cursor=${cursor}`);
      paged.push(...body.items);
      cursor = body.next;
    } while (cursor);
    expect(paged).toEqual(await found());
  });

  it("are exported as JSON lines, and as CSV in which a user's name is no formula", async () => {
    await signIn(STRANGE);
    const lines = (await (await download('events.jsonl')).text()).trimEnd().split('\n');
    expect(lines.map((line) => JSON.parse(line))).toEqual(await found());
    const csv = await download('events.csv?kind=sign_in');
    expect(csv.headers.get('content-type')).toBe('text/csv; charset=utf-8');
    const rows = (await csv.text()).trimEnd().split('\r\n');
    expect(rows).toHaveLength(3);
    expect(rows[1]).toContain(`,"'=HYPERLINK(""x"", 1)",`);
  });

  it('have a page, with the same search and exports', async () => {
    const { browser } = await withToken(broker, TOKEN);
    const page = await browser.open(
      `${broker.url}/admin/realms/acme/events?application=blog&kind=`,
    );
    expect(page.$('#events li').text()).toMatch(/^Token issued · alice at blog/);
    expect(
      (await browser.open(page.$('a:contains("CSV")').attr('href'))).$.root().text(),
    ).toContain('"blog"');
    const quiet = await browser.open(`${broker.url}/admin/realms/quiet/events`);
    expect(quiet.$('.caution').text()).toContain('keeps no new events');
  });

  it("keep only so many of one address's failures, count the rest, and are written at shutdown", async () => {
    await Promise.all(
      Array.from({ length: 120 }, () => fetch(start('flooded', 'none')).then((one) => one.text())),
    );
    await signIn('bob', { id: 'flooded' });
    await broker.stop();
    ({ broker, api } = await startAdmin({ ...options, folder: broker.folder }));
    const failures = await found('kind=failure&limit=1000', 'flooded');
    expect(failures).toHaveLength(101);
    expect(failures[0]).toMatchObject({ action: 'left_out', count: 20 });
    expect(await found('subject=bob', 'flooded')).toHaveLength(2);
  });

  it('raise an alarm while they cannot be written, stop no edit, and are written later', async () => {
    const journal = join(broker.folder, 'data/acme/records.jsonl');
    renameSync(journal, `${journal}.away`);
    mkdirSync(journal);
    await api.post('/realms/acme/applications', wiki('shop'));
    await passTime(3000);
    await broker.logged({ event: 'events_not_written', realm: 'acme' });
    rmdirSync(journal);
    renameSync(`${journal}.away`, journal);
    expect(await found('application=shop')).toMatchObject([{ kind: 'admin', action: 'create' }]);
    await broker.logged({ event: 'alarm_cleared', alarm: 'events_not_written' });
  });

  it('have the act that turns them off or shortens their time, for as long as before', async () => {
    await api.change('/realms/off/settings', { events: { keep: 'off' } });
    await api.change('/realms/off/settings', { name: 'Unrecorded' });
    await api.change('/realms/brief/settings', { events: { keep: '1d' } });
    await api.change('/realms/brief/settings', { name: 'Soon forgotten' });
    expect(await found('kind=admin', 'brief')).toHaveLength(2);
    await passTime(2 * DAY);
    await api.change('/realms/brief/settings', { events: realm.events });
    const act = { kind: 'admin', target: 'settings', detail: 'events' };
    expect(await found('kind=admin', 'off')).toMatchObject([act]);
    expect(await found('kind=admin', 'brief')).toMatchObject([act, act]);
  });

  it('go when their time is over', async () => {
    await passTime(87 * DAY);
    expect(await found()).not.toEqual([]);
    await passTime(2 * DAY);
    expect(await found()).toEqual([]);
  });
});

it("keeps only so many of one admin's sign-ins to the console, and counts the rest", () => {
  const allowance = new Allowance(0);
  const event = { kind: 'sign_in', action: 'admin_sign_in', by: 'token desk' } as const;
  const kept = Array.from({ length: 1010 }).filter(() => allowance.admits(event, ''));
  expect(kept).toHaveLength(1001);
  expect(allowance.summaries).toMatchObject([{ by: 'token desk', count: 9 }]);
});
