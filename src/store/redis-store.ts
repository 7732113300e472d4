import { once } from 'node:events';
import { Redis } from 'ioredis';
import { explain, Refusal } from '../errors/refusal.js';
import { SECOND } from '../text/time.js';
import { Store } from './store.js';

const REPLACE = `
  if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
  redis.call('SET', KEYS[1], ARGV[2], 'KEEPTTL')
  return 1`;

const INCREMENT = `
  redis.call('SET', KEYS[1], 0, 'PX', ARGV[2], 'NX')
  return redis.call('INCRBY', KEYS[1], ARGV[1])`;

/** Redis takes only whole, positive expiries. */
const px = (ttl: number): number => Math.max(1, Math.ceil(ttl));

export class RedisStore extends Store {
  readonly remembersSince = 0;

  private constructor(private readonly redis: Redis) {
    super();
  }

  /** Waits for the first attempt only: a Redis that comes up later is found then. */
  static async connect(url: string, onError: (error: Error) => void): Promise<RedisStore> {
    const redis = new Redis(url, {
      // Fail at once, and never repeat a command that may already have taken effect.
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      autoResendUnfulfilledCommands: false,
      commandTimeout: 1.5 * SECOND,
      // A connection that has gone silent is replaced, not waited on until TCP gives up.
      socketTimeout: 3 * SECOND,
      connectTimeout: 2 * SECOND,
      retryStrategy: (attempt) => Math.min(attempt * 100, SECOND),
    });
    redis.on('error', onError);
    await once(redis, 'ready').catch(() => undefined);
    return new RedisStore(redis);
  }

  async get(key: string): Promise<string | undefined> {
    return (await reach(this.redis.get(key))) ?? undefined;
  }

  async set(key: string, value: string, ttl: number): Promise<void> {
    await reach(this.redis.set(key, value, 'PX', px(ttl)));
  }

  async add(key: string, value: string, ttl: number): Promise<boolean> {
    return (await reach(this.redis.set(key, value, 'PX', px(ttl), 'NX'))) === 'OK';
  }

  async take(key: string): Promise<string | undefined> {
    return (await reach(this.redis.getdel(key))) ?? undefined;
  }

  async replace(key: string, expected: string, value: string): Promise<boolean> {
    return (await reach(this.redis.eval(REPLACE, 1, key, expected, value))) === 1;
  }

  async expire(key: string, ttl: number): Promise<void> {
    await reach(this.redis.pexpire(key, px(ttl)));
  }

  async increment(key: string, amount: number, ttl: number): Promise<number> {
    return Number(await reach(this.redis.eval(INCREMENT, 1, key, amount, px(ttl))));
  }

  async ping(): Promise<void> {
    await reach(this.redis.ping());
  }

  async close(): Promise<void> {
    this.redis.disconnect();
  }
}

async function reach<T>(command: Promise<T>): Promise<T> {
  try {
    return await command;
  } catch (error) {
    throw new Refusal('store_unavailable', `Redis: ${explain(error)}`);
  }
}
