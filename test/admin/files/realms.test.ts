import { chmodSync, existsSync, mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { ALICE, PASSWORD, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { runCommand } from '../../support/commands.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { clientOf, expectFault, expectProblem, startAdmin, TOKEN } from '../api/client.ts';
import { adminFile, withToken } from '../console/console.ts';

const env = { CROSSREALM_ADMIN_TOKEN: TOKEN };
const statusAt = async (node, id) =>
  (await fetch(`${node.realm(id)}/oidc/.well-known/openid-configuration`)).status;
const soon = (node, id, status) =>
  vi.waitFor(async () => expect(await statusAt(node, id)).toBe(status), { timeout: 10_000 });

describe('from an empty folder, on two nodes', () => {
  let broker, other, api, realms;

  beforeAll(async () => {
    const folder = scratchFolder({});
    realms = join(folder, 'realms');
    mkdirSync(realms);
    broker = await startBroker({ folder, env, store: 'redis' });
    other = await startBroker({ folder, env, redis: broker.redis });
    api = clientOf(broker);
  });

  const keyId = async (node) => (await clientOf(node).get('/realms/shop/keys')).body.items[0].id;

  it('makes a realm, removes it without losing a file, and lets no new one inherit from it', async () => {
    const made = await api.post('/realms', { id: 'shop', name: "Ann's ${shop}: #1" });
    expect([made.status, made.body.url, made.body.faults]).toEqual([201, broker.realm('shop'), []]);
    expect(await statusAt(broker, 'shop')).toBe(200);
    expect(statSync(join(realms, 'shop/realm.yaml')).mode & 0o777).toBe(0o600);
    await soon(other, 'shop', 200);
    await api.post('/realms/shop/users', { username: 'alice', password: PASSWORD });
    const browser = new Browser();
    const home = () => browser.open(`${broker.realm('shop')}/`);
    expect((await browser.signIn(await home())).text).toContain("Ann's ${shop}: #1");
    expect((await api.get('/realms/shop/sessions')).body.items).toHaveLength(1);
    const first = await keyId(broker);

    expect((await api.delete('/realms/shop')).status).toBe(204);
    expect(await statusAt(broker, 'shop')).toBe(404);
    await soon(other, 'shop', 404);
    expectProblem(await api.delete('/realms/shop'), 404, 'not_found');
    const again = await api.post('/realms', { id: 'shop' });
    expectProblem(again, 409, 'item_exists');
    expect(again.body.detail).toContain('crossrealm data remove shop');

    const [kept] = readdirSync(join(realms, '.removed/shop'));
    renameSync(join(realms, '.removed/shop', kept), join(realms, 'shop'));
    await soon(broker, 'shop', 200);
    expect(await keyId(broker)).toBe(first);
    expect((await api.get('/realms/shop/users/alice')).status).toBe(200);
    expect((await home()).$('input[type=password]')).toHaveLength(1);

    await api.delete('/realms/shop');
    await soon(other, 'shop', 404);
    await runCommand(['data', 'remove', 'shop', '--yes'], { cwd: broker.folder });
    expect((await api.post('/realms', { id: 'shop' })).status).toBe(201);
    await soon(other, 'shop', 200);
    expect(await keyId(broker)).not.toBe(first);
    expect(await keyId(other)).toBe(await keyId(broker));
    expect((await api.get('/realms/shop/users')).body.items).toEqual([]);
  });

  it('does both in the console, and removes only once the id is typed', async () => {
    const { browser, page } = await withToken(broker, TOKEN);
    const form = await browser.open(page.$('a:contains("Make a realm")').attr('href'));
    const send = (from, action, fields) => browser.submit(from, fields, { action });
    const taken = await send(form, 'new-realm', { id: 'Shop', name: 'Typed' });
    expect([taken.$('#id-fault').text(), taken.$('#name').val()]).toEqual([
      'A realm has this id already',
      'Typed',
    ]);
    const realm = await send(taken, 'new-realm', { id: 'blog', name: 'Typed' });
    expect(realm.$('h1').text()).toBe('Typed');
    const asked = await browser.open(realm.$('a:contains("Remove this realm")').attr('href'));
    const wrong = await send(asked, 'blog', { id: 'shop' });
    expect([wrong.status, await statusAt(broker, 'blog')]).toEqual([422, 200]);
    const [one, two] = await Promise.all([1, 2].map(() => send(wrong, 'blog', { id: 'blog' })));
    const late = await send(wrong, 'blog', { id: 'blog' });
    for (const { text } of [one, two, late]) expect(text).toContain('kept in .removed/blog/');
    expect(await statusAt(broker, 'blog')).toBe(404);
  });
});

it('does not start on an empty folder with no admin', async () => {
  const cwd = scratchFolder({ 'realms/notes.txt': '' });
  const { status, stderr } = await runCommand(['serve'], { cwd });
  expect([status, stderr]).toEqual([1, expect.stringContaining('crossrealm init')]);
});

describe('refusals', () => {
  const tokens = { LISTED: 'l'.repeat(32), VIEWER: 'v'.repeat(32) };
  let broker, api;

  beforeAll(async () => {
    ({ broker, api } = await startAdmin({
      realms: {
        staff: { users: [ALICE] },
        lender: {},
        borrower: { users: '../lender/users.yaml' },
      },
      files: {
        'lender/users.yaml': '[]',
        'admin.yaml': adminFile(
          { realm: 'staff', subject: 'alice', role: 'editor' },
          { realm: 'later', subject: 'alice', role: 'editor' },
          { name: 'listed', token: '${LISTED}', role: 'editor', realms: ['mine', 'later'] },
          { name: 'viewer', token: '${VIEWER}', role: 'viewer' },
        ),
      },
      env: tokens,
    }));
  });

  it.each(['', '..', '.hidden', 'a/b', 'realm.yaml', 'x'.repeat(65)])(
    'refuses the id "%s"',
    async (id) => {
      expectFault(await api.post('/realms', { id }), 'id', 'may ');
    },
  );

  it('lets an editor make only a listed id, and none that greater admins would sign in through', async () => {
    const [listed, viewer] = [clientOf(broker, tokens.LISTED), clientOf(broker, tokens.VIEWER)];
    for (const refused of [
      await listed.post('/realms', { id: 'other' }),
      await listed.post('/realms', { id: 'later' }),
      await listed.delete('/realms/borrower'),
      await viewer.post('/realms', { id: 'other' }),
      await viewer.delete('/realms/borrower'),
    ])
      expectProblem(refused, 403, 'admin_forbidden');
    const twice = await Promise.all([1, 2].map(() => listed.post('/realms', { id: 'mine' })));
    expect(new Set(twice.map(({ status }) => status))).toEqual(new Set([201, 409]));
    expect((await listed.delete('/realms/mine')).status).toBe(204);
  });

  it.each([
    ['staff', 'admins sign in through staff'],
    ['lender', 'another realm reads a file'],
  ])('keeps the realm %s, since %s', async (id, words) => {
    expectFault(await api.delete(`/realms/${id}`), undefined, words);
    expect(existsSync(join(broker.folder, 'realms', id))).toBe(true);
    const { browser } = await withToken(broker, TOKEN);
    const page = await browser.open(`${broker.url}/admin/realms/${id}/remove`);
    expect(page.title).toBe(`${id} cannot be removed`);
    expect(page.text.toLowerCase()).toContain(words);
    expect(page.text).not.toContain('nothing was saved');
  });

  it('changes nothing in a read-only folder of realms', async () => {
    const realms = join(broker.folder, 'realms');
    chmodSync(realms, 0o555);
    const replies = [await api.post('/realms', { id: 'a' }), await api.delete('/realms/borrower')];
    chmodSync(realms, 0o755);
    for (const reply of replies) expectProblem(reply, 409, 'realm_read_only');
  });
});
