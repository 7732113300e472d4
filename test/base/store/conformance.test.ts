import { randomUUID } from 'node:crypto';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { MemoryStore } from '../../../src/base/store/memory-store.ts';
import { RateLimit } from '../../../src/base/store/rate-limit.ts';
import { Records } from '../../../src/base/store/records.ts';
import { RedisStore } from '../../../src/base/store/redis-store.ts';
import { startCluster, startRedis } from '../../support/redis.ts';
import { atEnd } from '../../support/scratch.ts';
import { lacks } from '../../support/tools.ts';

const [LONG, SHORT] = [600_000, 20];
const [acme, other] = [{ id: 'acme' }, { id: 'other' }];

const connectTwice = ({ url }) =>
  Promise.all([0, 1].map(() => RedisStore.connect(url, { record() {}, warn() {} })));

// Each gives two handles on one store, as two nodes would have.
const stores = {
  memory: async () => Array(2).fill(new MemoryStore()),
  redis: async () => connectTwice(await startRedis()),
  'redis cluster': async () => connectTwice(await startCluster()),
};

for (const [name, open] of Object.entries(stores)) {
  describe.skipIf(name !== 'memory' && lacks('redis-server'))(`the ${name} store`, () => {
    let nodes, store, key;

    const race = (act) =>
      Promise.all(Array.from({ length: 20 }, (_, n) => act(nodes[n % 2], String(n))));
    const expectToExpire = () =>
      expect.poll(() => store.get(key), { timeout: 10_000 }).toBeUndefined();
    const notes = (node, version = 1) => new Records(node, { name: 'note', version });

    beforeAll(async () => {
      nodes = await open();
      [store] = nodes;
      for (const node of nodes) atEnd(() => node.close());
    });

    beforeEach(() => {
      key = randomUUID();
    });

    it.each(['', 'é東😀\0\r\n'])('returns %j as it was set', async (value) => {
      await store.set(key, value, LONG);
      expect(await nodes[1].get(key)).toBe(value);
    });

    it('lets exactly one of many add a key', async () => {
      const won = await race((node, n) => node.add(key, n, LONG));
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(await store.get(key)).toBe(String(won.indexOf(true)));
    });

    it('lists members once each, in the order of their expiries', async () => {
      await store.enlist(key, 'a', LONG);
      await store.enlist(key, 'b', 2 * LONG);
      await store.enlist(key, 'c', 3 * LONG);
      expect(await nodes[1].enlist(key, 'a', 4 * LONG)).toBe(3);
      expect(await store.listed(key, 10)).toEqual(['b', 'c', 'a']);
      await store.enlist(key, 'd', 2.5 * LONG);
      await store.delist(key, 'c');
      expect(await store.listed(key, 10)).toEqual(['b', 'd', 'a']);
      expect(await store.listed(key, 1, 1)).toEqual(['d']);
    });

    it('forgets a member at its own expiry, and keeps the others', async () => {
      await store.enlist(key, 'long', LONG);
      await store.enlist(key, 'short', SHORT);
      await expect.poll(() => store.listed(key, 10), { timeout: 10_000 }).toEqual(['long']);
      expect(await store.enlist(key, 'next', LONG)).toBe(2);
    });

    it('lets exactly one of many take a member off a list', async () => {
      await store.enlist(key, 'once', LONG);
      expect((await race((node) => node.delist(key, 'once'))).filter(Boolean)).toEqual([true]);
      expect(await store.listed(key, 10)).toEqual([]);
    });

    it('lets exactly one of many take a value', async () => {
      await store.set(key, 'once', LONG);
      expect((await race((node) => node.take(key))).filter(Boolean)).toEqual(['once']);
    });

    it('lets exactly one of many replace a value', async () => {
      await store.set(key, 'old', LONG);
      expect((await race((node, n) => node.replace(key, 'old', n))).filter(Boolean)).toHaveLength(
        1,
      );
    });

    it('allows no more than the limit to many who count at once', async () => {
      const allowance = { count: 7, per: LONG };
      const allowed = await race((node) => new RateLimit(node, 'test').spend(acme, key, allowance));
      expect(allowed.filter(Boolean)).toHaveLength(7);
    });

    it.each([SHORT, 0.5, 0, -1])('forgets an entry set for %d ms, for good', async (ttl) => {
      await store.set(key, 'old', ttl);
      await expectToExpire();
      await store.expire(key, LONG);
      expect(await store.replace(key, 'old', 'new')).toBe(false);
      expect(await store.take(key)).toBeUndefined();
      expect(await store.add(key, 'new', SHORT)).toBe(true);
      await expectToExpire();
    });

    it('moves an expiry, and keeps it when the value is replaced', async () => {
      await store.set(key, 'old', LONG);
      await Promise.all([store.expire(key, 200), store.replace(key, 'old', 'new')]);
      await expectToExpire();
    });

    it("keeps a counter's first expiry", async () => {
      const counts = await Promise.all([
        store.increment(key, 2, 500),
        store.increment(key, 3, LONG),
      ]);
      expect(counts).toEqual([2, 5]);
      await expectToExpire();
    });

    it('keeps no counter that is zero', async () => {
      await Promise.all([store.increment(key, 1, LONG), store.increment(key, -1, LONG)]);
      expect(await store.get(key)).toBeUndefined();
    });

    it('tallies what has not lapsed, and lets no refund make up for another instant', async () => {
      const [past, soon, later] = [-1, LONG, 2 * LONG].map((time) => Date.now() + time);
      await race((node) => node.tally(key, [[soon, 2 ** 31]]));
      const amounts = [
        [past, 5],
        [later, -7],
        [soon, -1],
      ];
      expect(await store.tally(key, amounts)).toBe(20 * 2 ** 31 - 1);
      expect(
        await store.tally(key, [
          [soon, 1 - 20 * 2 ** 31],
          [later, 7],
        ]),
      ).toBe(0);
      expect(await store.get(key)).toBeUndefined();
    });

    it("shares a user's budget between nodes, and frees what another node removes", async () => {
      const owner = { id: key, limits: { megabytesPerUser: 1 } };
      const owned = (node) =>
        new Records(node, { name: 'note', version: 1, payer: ({ user }) => ({ user }) });
      const write = (node, id, user = 'alice') =>
        owned(node).set(owner, id, { user, text: 'x'.repeat(300_000) }, LONG);
      for (const [id, node] of Object.entries({ a: store, b: store, c: nodes[1] })) {
        await write(node, id);
        await node.budgets.settle();
      }
      await expect(write(nodes[1], 'd')).rejects.toMatchObject({ status: 429 });
      await write(nodes[1], 'e', 'bob');
      await owned(store).take(owner, 'c');
      await store.budgets.settle();
      await expect(write(nodes[1], 'd')).resolves.toBeUndefined();
    });

    it('loses none of many updates to one record', async () => {
      await notes(store).set(acme, key, [], LONG);
      await race((node, n) => notes(node).update(acme, key, (list) => [...list, n]));
      expect(new Set(await notes(store).get(acme, key)).size).toBe(20);
    });

    it("scans all of one realm's records of one kind, step by step", async () => {
      const [owner, written] = [{ id: key }, Array.from({ length: 40 }, (_, n) => n)];
      await Promise.all(written.map((n) => notes(store).set(owner, String(n), n, LONG)));
      await notes(store).set({ id: `${key}-2` }, 'a', 'of another realm', LONG);
      await notes(store, 2).set(owner, 'b', 'of another version', LONG);
      const batches = [await notes(store).scan(owner, 5)];
      while (batches.at(-1).next)
        batches.push(await notes(nodes[batches.length % 2]).scan(owner, 5, batches.at(-1).next));
      expect(new Set(batches.flatMap(({ items }) => items))).toEqual(new Set(written));
      expect(batches.length).toBeGreaterThan(3);
    });

    it('hides a record from another realm, and from another version of its format', async () => {
      await notes(store).set(acme, key, 'mine', LONG);
      expect(await notes(store).take(other, key)).toBeUndefined();
      expect(await notes(store, 2).get(acme, key)).toBeUndefined();
      expect(await notes(store, 2).update(acme, key, () => 'theirs')).toBeUndefined();
      expect(await notes(store).get(acme, key)).toBe('mine');
    });
  });
}
