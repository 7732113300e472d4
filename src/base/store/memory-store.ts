import { Refusal } from '../errors/refusal.js';
import { SECOND } from '../text/time.js';
import { type Clock, systemClock } from '../time/clock.js';
import { ExpiringList } from './expiring-list.js';
import { Shelves } from './shelves.js';
import { type Amounts, type Batch, type Keeping, newEpoch, type Space, Store } from './store.js';

const DEFAULT_CAPACITY = 128 * 1024 * 1024;
const ENTRY_OVERHEAD = 128;
/** How far beyond the capacity vital entries may go. */
const WITH_RESERVE = 9 / 8;
const VITAL: Keeping = { isVital: true };

interface Entry {
  value: string;
  expiresAt: number;
  pool?: string;
}

/** Expendable entries of one kind, oldest first. */
interface Pool {
  readonly keys: Set<string>;
  size: number;
}

const sizeOf = (key: string, value: string): number => key.length + value.length + ENTRY_OVERHEAD;

/**
 * The store of a single process, bounded in bytes. When full it drops the oldest expendable
 * entries and then refuses to write, for to forget a used token would allow its replay.
 */
export class MemoryStore extends Store {
  readonly remembersSince: number;
  private readonly entries = new Shelves<Entry>();
  private readonly lists = new Map<string, ExpiringList>();
  private readonly pools = new Map<string, Pool>();
  private readonly sweeper = setInterval(() => this.sweep(), 10 * SECOND).unref();
  private size = 0;
  private sweptAt = 0;

  constructor(
    private readonly clock: Clock = systemClock,
    private readonly capacity = DEFAULT_CAPACITY,
  ) {
    super();
    this.remembersSince = newEpoch(clock.now());
  }

  get space(): Space {
    return { capacity: this.capacity, used: this.size };
  }

  async get(key: string): Promise<string | undefined> {
    return this.live(key)?.value;
  }

  async set(key: string, value: string, ttl: number, keeping?: Keeping): Promise<void> {
    this.write(key, value, this.clock.now() + ttl, keeping);
  }

  async add(key: string, value: string, ttl: number, keeping?: Keeping): Promise<boolean> {
    if (this.live(key)) return false;
    this.write(key, value, this.clock.now() + ttl, keeping);
    return true;
  }

  async take(key: string): Promise<string | undefined> {
    const entry = this.live(key);
    this.remove(key);
    return entry?.value;
  }

  async replace(key: string, expected: string, value: string): Promise<boolean> {
    const entry = this.live(key);
    if (entry?.value !== expected) return false;
    this.write(key, value, entry.expiresAt, { ...VITAL, pool: entry.pool });
    return true;
  }

  async expire(key: string, ttl: number): Promise<void> {
    const entry = this.live(key);
    if (entry) entry.expiresAt = this.clock.now() + ttl;
  }

  async increment(key: string, amount: number, ttl: number, keeping?: Keeping): Promise<number> {
    const entry = this.live(key);
    const count = Number(entry?.value ?? 0) + amount;
    this.write(key, String(count), entry?.expiresAt ?? this.clock.now() + ttl, keeping);
    if (count === 0) this.remove(key);
    return count;
  }

  async tally(key: string, amounts: Amounts): Promise<number> {
    const now = this.clock.now();
    const sums = new Map(JSON.parse(this.live(key)?.value ?? '[]') as Amounts);
    for (const [until, amount] of amounts) sums.set(until, (sums.get(until) ?? 0) + amount);
    const left = [...sums].filter(([until, sum]) => until > now && sum !== 0);
    if (left.length === 0) this.remove(key);
    else this.write(key, JSON.stringify(left), Math.max(...left.map(([until]) => until)), VITAL);
    return left.reduce((total, [, sum]) => total + Math.max(0, sum), 0);
  }

  async scan(prefix: string, count: number, cursor = '0'): Promise<Batch<string>> {
    if (!/^\d{1,4}$/.test(cursor))
      throw new Refusal('request_invalid', 'the cursor is not one that was given out');
    const [items, now] = [[] as string[], this.clock.now()];
    const next = this.entries.walk(Number(cursor), count, ({ value, expiresAt }, key) => {
      if (key.startsWith(prefix) && expiresAt > now) items.push(value);
    });
    return { items, next: next?.toString() };
  }

  async clear(prefix: string, isMeant: (key: string) => boolean): Promise<void> {
    const goes = (key: string): boolean => key.startsWith(prefix) && isMeant(key);
    this.entries.walk(0, Infinity, (_entry, key) => {
      if (goes(key)) this.remove(key);
    });
    for (const key of [...this.lists.keys()].filter(goes))
      for (const member of await this.listed(key, Infinity)) await this.delist(key, member);
  }

  async enlist(key: string, member: string, ttl: number): Promise<number> {
    const list = this.liveList(key) ?? new ExpiringList();
    if (!list.has(member)) {
      this.makeRoom(key, sizeOf(key, member));
      this.size += sizeOf(key, member);
    }
    list.put(member, this.clock.now() + ttl);
    this.lists.set(key, list);
    return list.length;
  }

  async delist(key: string, member: string): Promise<boolean> {
    if (!this.liveList(key)?.delete(member)) return false;
    this.size -= sizeOf(key, member);
    return true;
  }

  async listed(key: string, count: number, skip = 0): Promise<string[]> {
    return this.liveList(key)?.slice(skip, skip + count) ?? [];
  }

  /** A sweep looks at every entry, and a flood of refusals must not cause one each. */
  async measure(): Promise<void> {
    if (this.clock.now() - this.sweptAt > 5 * SECOND) this.sweep();
  }

  async ping(): Promise<void> {}

  async close(): Promise<void> {
    clearInterval(this.sweeper);
  }

  private live(key: string): Entry | undefined {
    const entry = this.entries.get(key);
    return entry && entry.expiresAt > this.clock.now() ? entry : undefined;
  }

  private liveList(key: string): ExpiringList | undefined {
    const list = this.lists.get(key);
    for (const member of list?.prune(this.clock.now()) ?? []) this.size -= sizeOf(key, member);
    if (list?.length === 0) this.lists.delete(key);
    return list;
  }

  private write(key: string, value: string, expiresAt: number, keeping: Keeping = {}): void {
    const previous = this.entries.get(key);
    this.makeRoom(key, sizeOf(key, value) - (previous ? sizeOf(key, previous.value) : 0), keeping);
    this.remove(key);
    this.entries.set(key, { value, expiresAt, pool: keeping.pool });
    this.size += sizeOf(key, value);
    if (!keeping.pool) return;
    const pool = this.pools.get(keeping.pool) ?? { keys: new Set(), size: 0 };
    this.pools.set(keeping.pool, pool);
    pool.keys.add(key);
    pool.size += sizeOf(key, value);
  }

  private makeRoom(forKey: string, needed: number, { isVital }: Keeping = {}): void {
    while (this.size + needed > this.capacity) {
      const key = this.nextToDrop(forKey);
      if (key === undefined && isVital && this.size + needed <= this.capacity * WITH_RESERVE)
        return;
      if (key === undefined)
        throw new Refusal('store_unavailable', 'the in-memory store is full; use --redis');
      this.remove(key);
    }
  }

  /** From the largest pool, so that a flood of one kind cannot wipe out the others. */
  private nextToDrop(except: string): string | undefined {
    for (const { keys } of [...this.pools.values()].toSorted((one, other) => other.size - one.size))
      for (const key of keys) if (key !== except) return key;
    return undefined;
  }

  private remove(key: string): void {
    const entry = this.entries.get(key);
    if (!entry) return;
    this.size -= sizeOf(key, entry.value);
    this.entries.delete(key);
    const pool = entry.pool && this.pools.get(entry.pool);
    if (!pool) return;
    pool.keys.delete(key);
    pool.size -= sizeOf(key, entry.value);
  }

  private sweep(): void {
    const now = (this.sweptAt = this.clock.now());
    this.entries.walk(0, Infinity, ({ expiresAt }, key) => {
      if (expiresAt <= now) this.remove(key);
    });
    for (const key of this.lists.keys()) this.liveList(key);
  }
}
