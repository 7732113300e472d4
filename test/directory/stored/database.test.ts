import { beforeAll, describe, expect, it, vi } from 'vitest';
import { clientOf, expectProblem, TOKEN } from '../../admin/api/client.ts';
import { wsFedApplication } from '../../support/applications.ts';
import { ALICE, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { DATABASE_KEY, lacksPostgres, startPostgres } from '../../support/postgres.ts';
import { BCRYPT, realmAt, startRealms, STORED } from './stage.ts';

describe.skipIf(lacksPostgres())('stored users on PostgreSQL', () => {
  const wiki = wsFedApplication();
  let postgres, api, acme, other;

  const signIn = async (browser, name) =>
    browser.signIn(await browser.open(await wiki.start(acme.url)), name);

  beforeAll(async () => {
    postgres = await startPostgres();
    const args = ['--database', (await postgres.newDatabase()).url];
    const limits = { failuresPerUserAndAddress: 1 };
    const realms = { acme: { ...STORED, users: [ALICE], applications: [wiki.settings], limits } };
    const first = await startRealms(realms, { args, env: DATABASE_KEY, newKeys: true });
    ({ api, acme } = first);
    const env = { ...DATABASE_KEY, CROSSREALM_ADMIN_TOKEN: TOKEN };
    const broker = await startBroker({ folder: first.broker.folder, args, env });
    other = { api: clientOf(broker), ...realmAt({ broker, api: clientOf(broker) }, 'acme') };
    await acme.add('carol', { claims: { email: 'carol@acme.example' } });
  }, 60_000);

  it('are found by every node at once', async () => {
    await acme.add('dave', { passwordHash: BCRYPT, claims: { email: 'd@acme.example' } });
    expect(await other.outcomeOf('d@acme.example', 'U*U')).toBe('ok');
    expect(await other.pages({ search: 'd' })).toEqual([['dave']]);
    expect(await other.pages({ limit: 2 })).toEqual([['alice', 'carol'], ['dave']]);
  });

  it('lose their sessions for good, though the store that has them never hears of it', async () => {
    const browser = new Browser();
    expect((await signIn(browser, 'carol')).arrived).toBe(true);
    for (const enabled of [false, true])
      expect((await other.api.change(`${acme.users}/carol`, { enabled })).status).toBe(200);
    expect((await browser.open(await wiki.start(acme.url))).arrived).toBeUndefined();
  });

  it('get a 503 while it is down and lose nothing, and the users of the files go on', async () => {
    const browser = new Browser();
    await signIn(browser, 'carol');
    await postgres.crash();
    expect(await signIn(new Browser(), 'carol')).toMatchObject({
      status: 503,
      code: 'database_unavailable',
    });
    expect(await acme.tryPassword('carol')).toMatchObject({ status: 503 });
    expect((await browser.open(await wiki.start(acme.url))).arrived).toBeUndefined();
    expectProblem(await api.get(`${acme.users}/carol`), 503, 'database_unavailable');
    expectProblem(await api.post(acme.users, { username: 'erin' }), 503, 'database_unavailable');
    for (const name of ['alice', 'alice@acme.example'])
      expect((await signIn(new Browser(), name)).arrived).toBe(true);
    expect((await api.get(`${acme.users}/alice`)).status).toBe(200);

    await postgres.start();
    await vi.waitUntil(
      () => passTime(1000).then(async () => (await acme.outcomeOf('carol')) === 'ok'),
      { timeout: 20_000 },
    );
    expect((await browser.open(await wiki.start(acme.url))).arrived).toBe(true);
  });
});
