import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { MemoryStore } from '../../../src/base/store/memory-store.ts';

const KILOBYTE = 'x'.repeat(1000);
const FULL = { code: 'store_unavailable' };

describe('a full memory store', () => {
  let store;

  beforeEach(async () => {
    vi.useFakeTimers();
    store = new MemoryStore(undefined, 3500);
    await store.add('used token', KILOBYTE, 60_000);
    await store.set('older login', KILOBYTE, 60_000, { pool: 'login' });
    await store.set('newer login', KILOBYTE, 60_000, { pool: 'login' });
  });

  afterEach(() => vi.useRealTimers());

  it('drops the oldest expendable entry', async () => {
    await store.set('session', KILOBYTE, 60_000);
    expect(await store.get('older login')).toBeUndefined();
    expect(await store.get('newer login')).toBe(KILOBYTE);
  });

  it('keeps an issued token through a flood of logins', async () => {
    await store.set('issued token', 'x', 60_000, { pool: 'issued-token' });
    for (let index = 0; index < 5; index++)
      await store.set(`login ${index}`, KILOBYTE, 60_000, { pool: 'login' });
    expect(await store.get('issued token')).toBe('x');
    expect(await store.get('login 4')).toBe(KILOBYTE);
  });

  it('stays within its bound when the oldest expendable entry grows', async () => {
    await store.replace('older login', KILOBYTE, KILOBYTE.repeat(2));
    expect(await store.get('newer login')).toBeUndefined();
  });

  it('refuses to write rather than forget a used token, until entries expire', async () => {
    await store.set('session', KILOBYTE.repeat(2), 60_000);
    await expect(store.add('another token', KILOBYTE, 60_000)).rejects.toMatchObject(FULL);
    expect(await store.add('used token', '', 60_000)).toBe(false);
    vi.advanceTimersByTime(70_000);
    expect(await store.add('another token', KILOBYTE, 60_000)).toBe(true);
  });
});
