import 'reflect-metadata';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import * as oidc from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { storedVersion } from '../../dist/admin/services/stored-version.js';
import { openData } from '../../dist/base/durable/open-data.js';
import { StoredUsers } from '../../dist/directory/stored/stored-users.js';
import { keyOf } from '../../src/base/store/records.ts';
import { startAdmin } from '../admin/api/client.ts';
import { oidcApplication, wsFedApplication } from '../support/applications.ts';
import { PASSWORD, PASSWORD_HASH, startBroker } from '../support/broker.ts';
import { clock } from '../support/clock.ts';
import { outcomeOf, settingsOf, visit } from '../support/outcomes.ts';
import { entriesOn, noticesOn, signedIn, usersNamed } from './stage.ts';

const ACME = { id: 'acme' };
const QUESTION = 'Share your details?';
const OFFLINE = { scope: 'openid email offline_access', prompt: 'consent' };
const NAMES = 'ann bea cat dee eve fay gil hal ida'.split(' ');

const apis = [{ audience: 'https://api.example/', scopes: ['read'] }];
const asking = oidcApplication({ id: 'asking', consent: true, claims: ['email'], apis });
const trusted = oidcApplication({ id: 'trusted', claims: ['givenName'] });
const wiki = wsFedApplication({ name: 'Wiki', consent: true, claims: ['role'] });

let broker, api, realm, otherNode;
const unused = [...NAMES];

const pageOf = (browser) => browser.open(`${realm}/account`);
const accessOf = async (browser) => entriesOn(await pageOf(browser), 'applications');

async function agree(browser, application, params) {
  const page = await visit(application, realm, params, browser);
  return application.accept(realm, page.arrived ? page : await browser.submit(page));
}

/** What the refresh token and the access token get at each node. */
async function usesOf(application, { tokens }) {
  const outcomes = [];
  for (const node of [broker.url, otherNode]) {
    const client = await application.client(realm);
    client[oidc.customFetch] = (url, options) => fetch(url.replace(broker.url, node), options);
    const info = oidc.fetchUserInfo(client, tokens.access_token, oidc.skipSubjectCheck);
    outcomes.push(await info.then(Boolean, ({ status }) => status));
    const refresh = oidc.refreshTokenGrant(client, tokens.refresh_token);
    outcomes.push(await refresh.then(Boolean, ({ error }) => error));
  }
  return outcomes;
}
const ALIVE = [true, true, true, true];
const DEAD = [401, 'invalid_grant', 401, 'invalid_grant'];

const store = (kind, id, record) =>
  broker.redis.ask('set', keyOf(ACME, kind, id), JSON.stringify({ version: 1, data: record }));

beforeAll(async () => {
  const acme = {
    users: usersNamed(...NAMES),
    directories: [{ type: 'stored' }],
    applications: settingsOf({ asking, trusted, wiki }),
  };
  ({ broker, api } = await startAdmin({ realms: { acme }, store: 'redis' }));
  const { folder, redis, url } = broker;
  otherNode = `http://127.0.0.1:${(await startBroker({ folder, redis, url })).port}`;
  realm = broker.realm('acme');
});

describe('the applications with access', () => {
  it('are those with a consent or an offline grant, with what each may see', async () => {
    const browser = await signedIn(realm, unused.pop());
    await agree(browser, trusted);
    expect(await accessOf(browser)).toEqual([]);
    await agree(browser, wiki);
    await agree(browser, trusted, OFFLINE);
    await agree(browser, asking, { scope: 'openid read' });
    const Since = expect.stringMatching(/ UTC$/);
    expect(await accessOf(browser)).toMatchObject([
      { title: 'asking', 'May see': 'Account, E-mail address', Permissions: 'read', Since },
      {
        title: 'trusted',
        'May see': 'Account, Given name',
        Permissions: 'Keep this access after you sign out',
        Since,
      },
      { title: 'Wiki', 'May see': 'Account, Roles', Since },
    ]);
  });

  it('include a consent of release 0.1, which no index has', async () => {
    const name = unused.pop();
    await store('consent', `wiki ${name}`, ['claim role']);
    const browser = await signedIn(realm, name);
    const [{ form, ...shown }] = await accessOf(browser);
    expect(shown).toMatchObject({ title: 'Wiki', 'May see': 'Account, Roles' });
    expect(shown.Since).toBeUndefined();
    await browser.send(form);
    expect(outcomeOf(await visit(wiki, realm, {}, browser))).toBe(QUESTION);
  });

  it('leave out what an admin has ended', async () => {
    const browser = await signedIn(realm, unused.pop());
    await agree(browser, trusted, OFFLINE);
    await api.delete('/realms/acme/access?application=trusted');
    expect(await accessOf(browser)).toEqual([]);
  });

  it("leave out, like the sessions, those of the name's former holder, even if no ending was stored", async () => {
    await api.post('/realms/acme/users', { username: 'sam', password: PASSWORD });
    await agree(await signedIn(realm, 'sam'), asking, OFFLINE);
    // As after a restore of other records: the store has heard nothing of it.
    rmSync(join(broker.folder, 'data/acme/records.jsonl'));
    const { durable } = await openData({ data: join(broker.folder, 'data') }, { clock });
    const item = { username: 'sam', password: PASSWORD_HASH };
    await new StoredUsers(durable).change(ACME, 'sam', () => storedVersion(item));
    const page = await pageOf(await signedIn(realm, 'sam'));
    expect(entriesOn(page, 'applications')).toEqual([]);
    expect(entriesOn(page, 'sessions')).toHaveLength(1);
  });
});

describe('removing access', () => {
  it("ends that application's tokens on every node, and it has to ask again", async () => {
    const [name, bystander] = [unused.pop(), await signedIn(realm, unused.pop())];
    const browser = await signedIn(realm, name);
    const removed = [await agree(browser, asking, OFFLINE), await agree(browser, asking)];
    const [own, hers] = [
      await agree(browser, trusted, OFFLINE),
      await agree(bystander, asking, OFFLINE),
    ];
    const [{ form }] = await accessOf(browser);
    const page = await browser.send(form);
    expect(noticesOn(page)).toEqual([expect.stringMatching(/^The access of asking was removed/)]);
    expect(entriesOn(page, 'applications')).toMatchObject([{ title: 'trusted' }]);
    expect(noticesOn(await browser.send(form))).toEqual(noticesOn(page));
    await broker.logged({ event: 'access_ended', subject: name, application: 'asking', grants: 2 });

    expect(outcomeOf(await visit(asking, realm, {}, browser))).toBe(QUESTION);
    expect(await usesOf(asking, await agree(browser, asking))).toEqual(ALIVE);
    for (const grant of removed) expect(await usesOf(asking, grant)).toEqual(DEAD);
    expect(await usesOf(trusted, own)).toEqual(ALIVE);
    expect(await usesOf(asking, hers)).toEqual(ALIVE);
  });

  it('ends the offline grant of an application that asks no consent', async () => {
    const browser = await signedIn(realm, unused.pop());
    const grant = await agree(browser, trusted, OFFLINE);
    await browser.send((await accessOf(browser))[0].form);
    expect(await usesOf(trusted, grant)).toEqual(DEAD);
  });

  it('also ends a grant that was stored too late to be found', async () => {
    const name = unused.pop();
    const browser = await signedIn(realm, name);
    const grant = await agree(browser, asking);
    await store('consent', `asking ${name}`, ['withdrawn']);
    expect(await usesOf(asking, grant)).toEqual(DEAD);
  });

  it('claims nothing for an application that has none', async () => {
    const browser = await signedIn(realm, unused.pop());
    await agree(browser, wiki);
    const page = await browser.submit(
      await pageOf(browser),
      { application: 'trusted' },
      { action: '/remove' },
    );
    expect(noticesOn(page)).toEqual([expect.stringMatching(/^Nothing was removed/)]);
  });
});
