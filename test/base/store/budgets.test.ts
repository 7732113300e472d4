import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { noteForLog, withReference } from '../../../src/base/log/request-context.ts';
import { MemoryStore } from '../../../src/base/store/memory-store.ts';
import { RateLimit } from '../../../src/base/store/rate-limit.ts';
import { Records } from '../../../src/base/store/records.ts';
import { RedisStore } from '../../../src/base/store/redis-store.ts';
import { passTime } from '../../support/clock.ts';
import { startRedis } from '../../support/redis.ts';
import { atEnd } from '../../support/scratch.ts';
import { lacks } from '../../support/tools.ts';

const [MINUTE, MEBIBYTE] = [60_000, 2 ** 20];
const [LARGE, SMALL] = ['x'.repeat(100_000), 'x'.repeat(1000)];
const [acme, other] = [{ id: 'acme' }, { id: 'other' }];
const tight = { id: 'tight', limits: { megabytesPerAddress: 1, megabytesPerUser: 1 } };

const from = (address, act) =>
  new Promise((resolve) => withReference(() => (noteForLog({ address }), resolve(act()))));

const statusOf = (writing) =>
  writing.then(
    () => 'written',
    ({ status }) => status,
  );

let store;
let written = 0;

const kind = (more) => new Records(store, { name: 'note', version: 1, ...more });
const ofUser = (user, more) => kind({ payer: () => ({ user }), ...more });
const write = (records, owner, text, ttl = MINUTE) =>
  statusOf(records.add(owner, String(written++), text, ttl));

/** How many records were taken before the first refusal. */
async function fill(records, owner, text = LARGE, ttl = MINUTE) {
  for (let count = 0; count < 5000; count++)
    if ((await write(records, owner, text, ttl)) !== 'written') return count;
  throw new Error('nothing was refused');
}

describe('a budget', () => {
  beforeEach(() => {
    store = new MemoryStore();
  });

  it('is the requesting address’s, for a kind that names no payer', async () => {
    expect(await from('192.0.2.1', () => fill(kind(), tight))).toBe(10);
    expect(await from('192.0.2.1', () => write(kind(), tight, LARGE))).toBe(429);
    expect(await from('192.0.2.2', () => write(kind(), tight, LARGE))).toBe('written');
    expect(await from('192.0.2.1', () => write(ofUser('alice'), tight, LARGE))).toBe('written');
  });

  it('holds against writes that come at once', async () => {
    const all = Array.from({ length: 30 }, () => write(ofUser('alice'), tight, LARGE));
    expect((await Promise.all(all)).filter((status) => status === 'written')).toHaveLength(10);
  });

  it('gets back what has expired', async () => {
    await fill(ofUser('alice'), tight);
    await passTime(1.2 * MINUTE);
    expect(await fill(ofUser('alice'), tight)).toBe(10);
  });

  it.each([
    ['overwritten', (notes) => notes.set(tight, 'id', SMALL, MINUTE)],
    ['taken', (notes) => notes.take(tight, 'id')],
    ['made smaller', (notes) => notes.update(tight, 'id', () => SMALL)],
  ])('gets back what is %s', async (_, free) => {
    await ofUser('alice').set(tight, 'id', LARGE, MINUTE);
    await ofUser('alice').add(tight, 'id', LARGE, MINUTE);
    await free(ofUser('alice'));
    expect(await fill(ofUser('alice'), tight)).toBe(10);
  });

  it('goes on paying for a record that is prolonged', async () => {
    await ofUser('alice').set(tight, 'id', LARGE, MINUTE);
    await ofUser('alice').expire(tight, 'id', 60 * MINUTE);
    await passTime(2 * MINUTE);
    expect(await fill(ofUser('alice'), tight)).toBe(9);
  });

  it('pays for counters, and then refuses a right guess like a wrong one', async () => {
    const count = (key, amount) =>
      statusOf(new RateLimit(store, 'test').spend(tight, key, { count: 9, per: MINUTE }, amount));
    await from('192.0.2.1', async () => {
      await fill(kind(), tight);
      for (let name = 0; name < 200; name++) await count(String(name), 1);
      expect([await count('a', 1), await count('a', 0)]).toEqual([429, 429]);
    });
  });

  it('leaves room for 5,000 people behind one address, with two logins each', async () => {
    const login = 'x'.repeat(2500);
    const statuses = await from('192.0.2.1', () =>
      Promise.all(Array.from({ length: 10_000 }, () => write(kind(), acme, login))),
    );
    expect(new Set(statuses)).toEqual(new Set(['written']));
  });

  it('leaves a user with 5,000 groups room for 100 sessions', async () => {
    expect(await fill(ofUser('alice'), acme, 'x'.repeat(5000 * 50))).toBeGreaterThan(100);
  });
});

const CAPACITY = 8 * MEBIBYTE;
let redis;

const stores = {
  memory: {
    open: async () => new MemoryStore(undefined, CAPACITY),
    async exhaust() {
      for (const text of [LARGE, SMALL, ''])
        while ((await statusOf(store.set(`${written++}`, text, MINUTE))) === 'written');
    },
  },
  redis: {
    async open() {
      redis ??= await startRedis();
      await redis.ask('flushall');
      await redis.ask('config', 'set', 'maxmemory', CAPACITY);
      return RedisStore.connect(redis.url, { record() {}, warn() {} });
    },
    exhaust: () => redis.ask('config', 'set', 'maxmemory', 1),
  },
};

for (const [name, subject] of Object.entries(stores)) {
  describe.skipIf(name !== 'memory' && lacks('redis-server'))(`a crowded ${name} store`, () => {
    beforeAll(() => atEnd(() => store.close()));

    beforeEach(async () => {
      await store?.close();
      store = await subject.open();
    });

    it('refuses the heaviest first, and drops nothing', async () => {
      await from('192.0.2.0', () => kind({ expendable: true }).set(acme, 'early', SMALL, MINUTE));
      for (let host = 1; host <= 50; host++) {
        await from(`192.0.2.${host}`, async () => {
          await fill(kind({ expendable: true }), acme);
          await fill(kind({ expendable: true }), acme, 'x'.repeat(10_000));
        });
      }
      expect(await from('192.0.2.1', () => write(kind(), acme, SMALL))).toBe(429);
      expect(await from('192.0.2.99', () => write(kind(), acme, SMALL))).toBe('written');
      expect(await write(ofUser('alice'), acme, SMALL.repeat(20))).toBe('written');
      expect(await kind().get(acme, 'early')).toBe(SMALL);
    });

    it('keeps room for other realms, whatever one realm’s limits say', async () => {
      const greedy = { id: 'greedy', limits: { megabytesPerUser: 999_999 } };
      for (let user = 0; user < 20; user++) await fill(ofUser(`user-${user}`), greedy);
      await fill(kind({ payer: () => 'realm' }), greedy);
      await store.measure();
      expect(await write(ofUser('alice'), greedy, LARGE)).toBe(503);
      expect(await from('192.0.2.1', () => fill(kind(), other, SMALL))).toBeGreaterThan(60);
    });

    it('takes what ends access when it is full, and nothing else', async () => {
      const [ended, allowance] = [ofUser('alice', { isVital: true }), { count: 9, per: MINUTE }];
      await ofUser('alice').set(acme, 'session', 'live', MINUTE);
      await fill(ofUser('alice'), acme);
      await subject.exhaust();
      expect(await write(ofUser('bob'), other, SMALL)).toBe(503);
      expect(await write(ended, acme, SMALL)).toBe('written');
      await ended.set(acme, 'round', SMALL, MINUTE);
      expect(await ended.get(acme, 'round')).toBe(SMALL);
      expect(await kind().update(acme, 'session', () => 'has ended')).toBe('has ended');
      const tokens = new RateLimit(store, 'test', { isVital: true });
      expect(await tokens.spend(acme, 'admin', allowance)).toBe(true);
    });
  });
}

describe('a scan of the store in memory', () => {
  it('looks at about as many entries as it is asked to, however many there are', async () => {
    store = new MemoryStore();
    for (let id = 0; id < 5000; id++) await write(kind(), acme, '');
    const { items, next } = await store.scan('crossrealm:other:', 10);
    expect([items, next]).toEqual([[], expect.any(String)]);
  });
});
