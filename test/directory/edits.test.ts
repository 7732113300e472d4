import { expect, it } from 'vitest';
import { startAdmin } from '../admin/api/client.ts';
import { json, startMockServer } from '../support/mock-server.ts';
import { askToken } from '../support/probes.ts';

it('remembers across an edit which server of a directory is down, unless the directory changes', async () => {
  const user = () => json({ username: 'dora' });
  const down = await startMockServer({ '/dora': () => ({ status: 503 }) });
  const up = await startMockServer({ '/dora': user, '/self': user });
  const directory = {
    type: 'http',
    urls: [down.url, up.url],
    lookupUsername: 'broker',
    lookupPassword: 'first',
  };
  const { broker, api } = await startAdmin({ realms: { acme: { directories: [directory] } } });
  const triesAfter = async (settings) => {
    expect((await api.change('/realms/acme/settings', settings)).status).toBe(200);
    expect((await askToken(broker.realm('acme'), 'dora')).status).toBe(200);
    return down.requests.length;
  };

  expect(await triesAfter({ name: 'One' })).toBe(1);
  expect(await triesAfter({ name: 'Two' })).toBe(1);
  expect(await triesAfter({ directories: [{ ...directory, lookupPassword: 'second' }] })).toBe(2);
});
