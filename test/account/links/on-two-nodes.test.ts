import { describe, expect, it } from 'vitest';
import { Browser } from '../../support/browser.ts';
import { DATABASE_KEY, lacksPostgres, startPostgres } from '../../support/postgres.ts';
import { startAdmin } from '../../admin/api/client.ts';
import { realmsFolder } from '../../support/broker.ts';
import { NEW_PASSWORD, person } from './stage.ts';

describe.skipIf(lacksPostgres())('a link on two nodes that share a database', () => {
  it('works once, for a stored user and for one in the files', async () => {
    const database = await (await startPostgres()).newDatabase();
    const realms = { acme: { users: [person('filed')], directories: [{ type: 'stored' }] } };
    const start = () =>
      startAdmin({
        folder: realmsFolder(realms),
        args: ['--database', database.url],
        env: DATABASE_KEY,
      });
    const [one, other] = [await start(), await start()];
    const added = await one.api.post('/realms/acme/users', person('stored'));
    expect(added.status, one.broker.output.join('\n')).toBe(201);
    for (const name of ['stored', 'filed']) {
      const { body, status } = await one.api.post(`/realms/acme/users/${name}/invitation`);
      expect(status, one.broker.output.join('\n')).toBe(200);
      const { url } = body;
      const urls = [url, url.replace(one.broker.url, other.broker.url)];
      expect((await fetch(urls[1])).status).toBe(200);
      const pages = await Promise.all(
        urls.map((at) => new Browser().post(at, { password: NEW_PASSWORD })),
      );
      expect(new Set(pages.map(({ status }) => status))).toEqual(new Set([200, 410]));
    }
  });
});
