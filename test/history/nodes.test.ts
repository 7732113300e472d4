import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { startAdmin, wiki } from '../admin/api/client.ts';
import { ALICE } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { runCommand } from '../support/commands.ts';
import { DATABASE_KEY, lacksPostgres, startPostgres } from '../support/postgres.ts';
import { historyOf, seenBy } from './stage.ts';

const realms = { acme: { users: [ALICE], applications: [wiki()], events: { keep: '90d' } } };
const rename = (api, name) => api.change('/realms/acme/settings', { name });
const authors = async ({ api }) =>
  (await historyOf(api, 'acme').list()).map(({ by }) => Boolean(by));

describe.skipIf(lacksPostgres())('two nodes on PostgreSQL', () => {
  it('keep each version and event once, through an outage, a stop and a copy to a folder', async () => {
    const postgres = await startPostgres();
    const { url } = await postgres.newDatabase();
    const options = { realms, args: ['--database', url], env: DATABASE_KEY };
    const first = await startAdmin({ ...options, newKeys: true });
    const { folder } = first.broker;
    const second = await startAdmin({ ...options, folder });
    await seenBy(second.broker, 'acme', () => rename(first.api, 'One'));
    expect([await authors(first), await authors(second)]).toEqual([
      [true, false],
      [true, false],
    ]);

    await postgres.crash();
    await seenBy(second.broker, 'acme', async () => {
      for (const name of ['Two', 'Three']) expect((await rename(first.api, name)).status).toBe(200);
    });
    const browser = new Browser();
    const start = `${first.broker.realm('acme')}/federation?wa=wsignin1.0&wtrealm=urn:test:wiki`;
    expect((await browser.signIn(await browser.open(start))).arrived).toBe(true);
    await passTime(3000);
    for (const event of ['history_not_written', 'events_not_written'])
      await first.broker.logged({ event });
    await postgres.start();
    await vi.waitFor(
      async () => {
        await passTime(3000);
        await authors(second);
        expect(await authors(first)).toEqual([true, true, true, false]);
      },
      { timeout: 20_000 },
    );

    await Promise.all([first.broker.stop(), second.broker.stop()]);
    writeFileSync(
      first.pathOf('acme'),
      readFileSync(first.pathOf('acme'), 'utf8').replace('Three', 'Four'),
    );
    const copied = await runCommand(['data', 'copy', url, join(folder, 'data')], {
      env: DATABASE_KEY,
    });
    expect(copied.status, copied.stderr).toBe(0);
    const alone = await startAdmin({ realms, folder });
    expect(await authors(alone)).toEqual([false, true, true, true, false]);
    const { body } = await alone.api.get('/realms/acme/events');
    expect(body.items.map(({ kind }) => kind)).toEqual([
      'access',
      'sign_in',
      'admin',
      'admin',
      'admin',
    ]);
    const history = historyOf(alone.api, 'acme');
    await history.restore((await history.list())[2].id);
    expect(alone.read('acme')).toContain('name: Two');
  });
});
