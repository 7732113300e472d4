import 'reflect-metadata';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Refusal } from '../../dist/base/errors/refusal.js';
import { MemoryStore } from '../../dist/base/store/memory-store.js';
import { RedisStore } from '../../dist/base/store/redis-store.js';
import { Throttle } from '../../dist/credentials/throttle.js';
import { startRedis } from '../support/redis.ts';
import { lacks } from '../support/tools.ts';

it('counts an attempt that finds nobody, as it does one that throws', async () => {
  const store = new MemoryStore();
  onTestFinished(() => store.close());
  const visit = { realm: { id: 'acme', limits: { wrongCodesPerUser: 2 } } };
  const guess = (found) =>
    new Throttle(store).afterFirstFactor(visit, { name: 'alice' }, () => found);
  for (const found of [{}, {}, {}, undefined, undefined]) expect(await guess(found)).toBe(found);
  await expect(guess({})).rejects.toMatchObject({ code: 'credentials_throttled' });
});

it('counts a failure even if the budget ran out while it was checked', async () => {
  const store = new MemoryStore();
  onTestFinished(() => store.close());
  const visit = { realm: { id: 'acme', limits: { wrongCodesPerUser: 1 } } };
  const guess = (check) => new Throttle(store).afterFirstFactor(visit, { name: 'alice' }, check);
  const book = (bytes) => store.budgets.book(visit.realm, { until }, bytes);
  const until = Date.now() + 60_000;
  expect(await guess(() => book(2 ** 40))).toBeUndefined();
  book(-(2 ** 40));
  await expect(guess(() => ({}))).rejects.toMatchObject({ code: 'credentials_throttled' });
});

const kinds = lacks('redis-server') ? ['memory'] : ['memory', 'redis'];

describe.each(kinds)('three nodes on one store in %s', (kind) => {
  const limits = {
    failuresPerUserAndAddress: 10,
    failuresPerUser: 100,
    failuresPerAddress: 2500,
    wrongCodesPerUser: 10,
  };
  const visit = { realm: { id: 'acme', limits }, address: '192.0.2.1' };
  let nodes;
  beforeAll(async () => {
    const redis = kind === 'redis' && (await startRedis());
    const connect = () => RedisStore.connect(redis.url, { record() {}, warn() {} });
    const stores = redis
      ? await Promise.all([1, 2, 3].map(connect))
      : Array(3).fill(new MemoryStore());
    nodes = stores.map((store) => new Throttle(store));
    return () => Promise.all(stores.map((store) => store.close()));
  });

  describe.each(['byName', 'afterFirstFactor'])('checking %s', (way) => {
    /** The outcomes of 72 checks, 18 at once. Each lasts until the others have had time to begin. */
    async function outcomesOf(target, check) {
      const send = (index) =>
        nodes[index % 3][way](visit, target, () => sleep(5).then(check)).catch(({ code }) => code);
      return pLimit(18).map([...Array(72).keys()], send);
    }
    const right = () => 'right';
    const failing = (code) => () => Promise.reject(new Refusal(code, 'as the test says'));
    const count = (outcomes, outcome) => outcomes.filter((one) => one === outcome).length;

    it('count no right one, even with room for only two more failures', async () => {
      const target = { name: 'robot' };
      for (let guess = 0; guess < 8; guess++) await nodes[0][way](visit, target, () => undefined);
      expect(count(await outcomesOf(target, right), 'right')).toBe(72);
    });

    it('check ten wrong ones and no more, until the secret is new', async () => {
      const outcomes = await outcomesOf({ name: 'bob', stamp: 'old' }, failing('totp_invalid'));
      expect(count(outcomes, 'totp_invalid')).toBe(10);
      expect(count(outcomes, 'credentials_throttled')).toBe(62);
      expect(await nodes[0][way](visit, { name: 'bob', stamp: 'new' }, right)).toBe('right');
    });

    it.each(['credentials_unchecked', 'store_unavailable', 'busy', 'totp_used'])(
      'do not count %s',
      async (code) => {
        for (let attempt = 0; attempt < 11; attempt++)
          await expect(nodes[0][way](visit, { name: code }, failing(code))).rejects.toMatchObject({
            code,
          });
      },
    );
  });
});
