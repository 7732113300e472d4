import { hash } from 'node:crypto';
import type { Redis } from 'ioredis';
import { explain, Refusal } from '../errors/refusal.js';
import { DAY, SECOND } from '../text/time.js';
import { type Clock, systemClock } from '../time/clock.js';
import { mastersOf } from './redis-client.js';
import { RedisLink, type StoreLog } from './redis-link.js';
import {
  ADD,
  ENLIST,
  evenIfFull,
  INCREMENT,
  KEEP_EPOCH,
  REPLACE,
  SET,
  TAKE,
  TALLY,
  TRY_COMMANDS,
  TRY_LIST_COMMANDS,
} from './redis-scripts.js';
import { spaceOf, UNKNOWN_SPACE } from './redis-space.js';
import { parseRedisUrl } from './redis-url.js';
import { type Amounts, type Batch, type Keeping, newEpoch, Store } from './store.js';

/** The instant since which Redis has held our data. It is lost with the data, and then set anew. */
const EPOCH = 'crossrealm:epoch.v1';
const EPOCH_LIFETIME = 30 * DAY;
const HEARTBEAT = 5 * SECOND;

/** Where there are slots, one node can forget alone. So keys are in groups, each with an epoch. */
const CLUSTER_TAGS = Array.from({ length: 64 }, (_, group) => `{${group}}`);

const NO_TAGS = [''];
const PROBE = 'crossrealm:probe.v1';
const VITAL: Keeping = { isVital: true };

/** Redis takes only whole, positive expiries. */
const px = (ttl: number): number => Math.max(1, Math.ceil(ttl));

const addressOf = ({ options }: Redis): string => `${options.host}:${options.port}`;

export class RedisStore extends Store {
  remembersSince = 0;
  space = UNKNOWN_SPACE;
  /** Unknown until Redis has answered. */
  private tags?: readonly string[];
  private readonly heartbeat = setInterval(() => void this.beat(), HEARTBEAT).unref();

  private constructor(
    private readonly link: RedisLink,
    private readonly isCluster: boolean,
    private readonly clock: Clock,
  ) {
    super();
    link.onReady(() => void this.beat());
  }

  static async connect(
    url: string,
    log: StoreLog,
    clock: Clock = systemClock,
  ): Promise<RedisStore> {
    const address = parseRedisUrl(url);
    const link = await RedisLink.open(address, log, clock);
    const store = new RedisStore(link, address.layout === 'cluster', clock);
    await store.beat();
    return store;
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.link.send((redis) => redis.get(this.tagged(key)))) ?? undefined;
  }

  async set(key: string, value: string, ttl: number, keeping?: Keeping): Promise<void> {
    if (keeping?.isVital) await this.write(SET, [this.tagged(key)], keeping, value, px(ttl));
    else await this.link.send((redis) => redis.set(this.tagged(key), value, 'PX', px(ttl)));
  }

  /** The caller has relied on `remembersSince`, so this refuses if that turns out to be stale. */
  async add(key: string, value: string, ttl: number, keeping?: Keeping): Promise<boolean> {
    const keys = [this.tagged(key), EPOCH + this.tagOf(key)];
    const outcome = await this.write(ADD, keys, keeping, value, px(ttl), this.remembersSince);
    if (outcome !== 'forgot') return outcome === 'added';
    await this.ping();
    throw new Refusal('store_unavailable', 'Redis has just lost its data');
  }

  async take(key: string): Promise<string | undefined> {
    return ((await this.run(TAKE, [this.tagged(key)])) as string | null) ?? undefined;
  }

  async replace(key: string, expected: string, value: string): Promise<boolean> {
    return (await this.write(REPLACE, [this.tagged(key)], VITAL, expected, value)) === 1;
  }

  async expire(key: string, ttl: number): Promise<void> {
    await this.link.send((redis) => redis.pexpire(this.tagged(key), px(ttl)));
  }

  async increment(key: string, amount: number, ttl: number, keeping?: Keeping): Promise<number> {
    return Number(await this.write(INCREMENT, [this.tagged(key)], keeping, amount, px(ttl)));
  }

  async tally(key: string, amounts: Amounts): Promise<number> {
    const pairs = amounts.map((pair) => pair.join(':')).join(' ');
    return Number(await this.write(TALLY, [this.tagged(key)], VITAL, this.clock.now(), pairs));
  }

  async measure(): Promise<void> {
    this.space = await this.link.send(spaceOf);
  }

  /** A cluster's masters are taken in turn, so the cursor is a master's number and its own cursor. */
  async scan(prefix: string, count: number, cursor?: string): Promise<Batch<string>> {
    const { items: keys, next } = await this.keysFrom(prefix, count, cursor);
    const values = await this.link.send((redis) => Promise.all(keys.map((key) => redis.get(key))));
    return { items: values.filter((value) => value !== null), next };
  }

  async clear(prefix: string, isMeant: (key: string) => boolean): Promise<void> {
    let cursor: string | undefined;
    do {
      const { items, next } = await this.keysFrom(prefix, 1000, cursor);
      const keys = items.filter(isMeant);
      await this.link.send((redis) => Promise.all(keys.map((key) => redis.del(key))));
      cursor = next;
    } while (cursor);
  }

  async enlist(key: string, member: string, ttl: number): Promise<number> {
    return Number(await this.run(ENLIST, [this.tagged(key)], member, this.clock.now(), px(ttl)));
  }

  async delist(key: string, member: string): Promise<boolean> {
    return (await this.link.send((redis) => redis.zrem(this.tagged(key), member))) === 1;
  }

  async listed(key: string, count: number, skip = 0): Promise<string[]> {
    const afterNow = `(${this.clock.now()}`;
    return this.link.send((redis) =>
      redis.zrangebyscore(this.tagged(key), afterNow, '+inf', 'LIMIT', skip, count),
    );
  }

  /** Fails on a Redis that is read-only, or lacks our database, a command or one of its nodes. */
  async ping(): Promise<void> {
    await this.link.selectDatabase();
    const tags = (await this.hasSlots()) ? CLUSTER_TAGS : NO_TAGS;
    const now = newEpoch(this.clock.now());
    const epochs = await Promise.all(
      tags.map((tag) => this.write(KEEP_EPOCH, [EPOCH + tag], VITAL, now, EPOCH_LIFETIME)),
    );
    this.remembersSince = Math.max(this.remembersSince, ...epochs.map(Number));
    this.tags = tags;
    await this.measure();
    await this.run(TRY_COMMANDS, [PROBE]);
    await this.run(TRY_LIST_COMMANDS, [`${PROBE}:list`]);
    this.link.reportUp();
  }

  async close(): Promise<void> {
    clearInterval(this.heartbeat);
    await this.budgets.settle();
    this.link.close();
  }

  /** The link has logged a failure already. */
  private beat(): Promise<void> {
    return this.ping().catch(() => undefined);
  }

  /** One endpoint can stand for a cluster, as in Azure Managed Redis. Only its refusal shows that. */
  private async hasSlots(): Promise<boolean> {
    if (this.isCluster) return true;
    const keys = CLUSTER_TAGS.map((tag) => PROBE + tag);
    return this.link.send(async (redis) => {
      try {
        await redis.eval('return 1', keys.length, ...keys);
        return false;
      } catch (error) {
        if (explain(error).includes('CROSSSLOT')) return true;
        throw error;
      }
    });
  }

  private run(script: string, keys: string[], ...args: (string | number)[]): Promise<unknown> {
    return this.link.send((redis) => redis.eval(script, keys.length, ...keys, ...args));
  }

  private write(
    script: string,
    keys: string[],
    keeping: Keeping | undefined,
    ...args: (string | number)[]
  ): Promise<unknown> {
    if (!keeping?.isVital) return this.run(script, keys, ...args);
    const [tag = ''] = /\{\d+\}$/.exec(keys[0] ?? '') ?? [];
    return this.run(evenIfFull(script), [...keys, `${PROBE}:absent${tag}`], ...args);
  }

  private async keysFrom(prefix: string, count: number, cursor = '0-0'): Promise<Batch<string>> {
    const [, turn, position] = /^(\d{1,4})-(\d{1,19})$/.exec(cursor) ?? [];
    if (!position) throw new Refusal('request_invalid', 'the cursor is not one that was given out');
    const pattern = `${prefix.replace(/[\\*?[]/g, '\\$&')}*`;
    return this.link.send(async (redis) => {
      const [master, following] = mastersOf(redis)
        .toSorted((one, other) => addressOf(one).localeCompare(addressOf(other)))
        .slice(Number(turn));
      if (!master) return { items: [] };
      const [reached, keys] = await master.scan(position, 'MATCH', pattern, 'COUNT', count);
      return {
        items: keys,
        next: reached === '0' ? following && `${Number(turn) + 1}-0` : `${turn}-${reached}`,
      };
    });
  }

  private tagged(key: string): string {
    return key + this.tagOf(key);
  }

  private tagOf(key: string): string {
    if (!this.tags) throw new Refusal('store_unavailable', 'Redis: it has not been usable yet');
    const group = this.tags.length > 1 ? hash('sha256', key, 'buffer').readUInt8() : 0;
    return this.tags[group % this.tags.length] ?? '';
  }
}
