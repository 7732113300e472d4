import { writeFileSync } from 'node:fs';
import { vi } from 'vitest';
import { passTime } from '../support/clock.ts';

/** One realm's history, through the admin API. */
export function historyOf(api, realm) {
  const path = `/realms/${realm}/history`;
  const list = async () => (await api.get(`${path}?limit=1000`)).body.items;
  return {
    list,
    newest: async () => (await list())[0],
    get: (id) => api.get(`${path}/${id}`),
    foresee: (id) => api.get(`${path}/${id}/restore`),
    restore: (id, etag) =>
      api.send('POST', `${path}/${id}/restore`, undefined, etag && { 'if-match': etag }),
  };
}

/** Does something, and lets time pass until the broker's watcher has judged the realm's files anew. */
export async function seenBy(broker, realm, act) {
  const loads = () =>
    broker.log.filter((line) => line.realm === realm && /^realm_(loaded|broken)$/.test(line.event));
  const earlier = loads().length;
  await act();
  await vi.waitFor(
    async () => {
      await passTime(1200);
      if (loads().length === earlier) throw new Error('the watcher has not seen it');
    },
    { timeout: 20_000, interval: 10 },
  );
}

export const byHand = (broker, realm, path, content) =>
  seenBy(broker, realm, () => writeFileSync(path, content));
