import { describe, expect, it, vi } from 'vitest';
import { withReference } from '../../../src/base/log/request-context.ts';
import { MemoryStore } from '../../../src/base/store/memory-store.ts';
import { Records } from '../../../src/base/store/records.ts';
import { SingleUse } from '../../../src/base/store/single-use.ts';
import { spendingOfRequest } from '../../../src/base/store/spending.ts';

const acme = { id: 'acme' };
const store = new MemoryStore();
const tickets = new Records(store, { name: 'ticket', version: 1 });
const marks = new SingleUse(store, { name: 'used', ifUsed: 'token_replayed' });

/** Whether the request got the thing, and the function that ends the request with a status. */
const request = (spend) =>
  new Promise((resolve) =>
    withReference(async () => {
      const got = await spend().then(Boolean, () => false);
      resolve({ got, end: spendingOfRequest() });
    }),
  );

describe.each([
  ['a record', 'replace', (id) => tickets.spend(acme, id)],
  [
    'a message',
    'add',
    (id) => marks.spend(acme, { id, what: id, goodFor: 60_000 }).then(() => true),
  ],
])('%s that works once', (_kind, write, spendById) => {
  async function fresh() {
    const id = crypto.randomUUID();
    await tickets.set(acme, id, 'value', 60_000);
    return () => spendById(id);
  }

  it.each([
    [200, false],
    [400, false],
    [500, false],
    [429, true],
    [502, true],
    [503, true],
  ])('after a request with status %i, works again: %s', async (status, worksAgain) => {
    const spend = await fresh();
    (await request(spend)).end(status);
    expect([(await request(spend)).got, (await request(spend)).got]).toEqual([worksAgain, false]);
  });

  it('is not given back by a failed request, if another has got it', async () => {
    const spend = await fresh();
    vi.spyOn(store, write).mockRejectedValueOnce(new Error('no answer'));
    const [failed, winner] = [await request(spend), await request(spend)];
    failed.end(503);
    expect([failed.got, winner.got, (await request(spend)).got]).toEqual([false, true, false]);
  });
});

it('does not put a record back that has been ended meanwhile', async () => {
  await tickets.set(acme, 'ended', 'value', 60_000);
  const failed = await request(() => tickets.spend(acme, 'ended'));
  await tickets.take(acme, 'ended');
  failed.end(503);
  expect(await tickets.get(acme, 'ended')).toBeUndefined();
});
