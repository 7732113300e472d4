import { Refusal } from '../errors/refusal.js';
import { SECOND } from '../text/time.js';
import { type Clock, systemClock } from '../time/clock.js';
import { ExpiringList } from './expiring-list.js';
import { type Batch, newEpoch, Store } from './store.js';

const DEFAULT_CAPACITY = 128 * 1024 * 1024;
const ENTRY_OVERHEAD = 128;

interface Entry {
  value: string;
  expiresAt: number;
  pool?: Pool;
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
  private readonly entries = new Map<string, Entry>();
  private readonly lists = new Map<string, ExpiringList>();
  private readonly pools = new Map<string, Pool>();
  private readonly sweeper = setInterval(() => this.sweep(), 10 * SECOND).unref();
  private size = 0;

  constructor(
    private readonly clock: Clock = systemClock,
    private readonly capacity = DEFAULT_CAPACITY,
  ) {
    super();
    this.remembersSince = newEpoch(clock.now());
  }

  async get(key: string): Promise<string | undefined> {
    return this.live(key)?.value;
  }

  async set(key: string, value: string, ttl: number, pool?: string): Promise<void> {
    if (pool && !this.pools.has(pool)) this.pools.set(pool, { keys: new Set(), size: 0 });
    this.write(key, value, this.clock.now() + ttl, pool ? this.pools.get(pool) : undefined);
  }

  async add(key: string, value: string, ttl: number): Promise<boolean> {
    if (this.live(key)) return false;
    this.write(key, value, this.clock.now() + ttl);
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
    this.write(key, value, entry.expiresAt, entry.pool);
    return true;
  }

  async expire(key: string, ttl: number): Promise<void> {
    const entry = this.live(key);
    if (entry) entry.expiresAt = this.clock.now() + ttl;
  }

  async increment(key: string, amount: number, ttl: number): Promise<number> {
    const entry = this.live(key);
    const count = Number(entry?.value ?? 0) + amount;
    this.write(key, String(count), entry?.expiresAt ?? this.clock.now() + ttl);
    return count;
  }

  async scan(prefix: string, count: number, cursor = ''): Promise<Batch<string>> {
    const after = prefix + cursor;
    const left = [...this.entries.keys()].filter((key) => key.startsWith(prefix) && key > after);
    const keys = left.toSorted().slice(0, count);
    return {
      items: keys.flatMap((key) => this.live(key)?.value ?? []),
      next: left.length > count ? keys.at(-1)?.slice(prefix.length) : undefined,
    };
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

  private write(key: string, value: string, expiresAt: number, pool?: Pool): void {
    const previous = this.entries.get(key);
    this.makeRoom(key, sizeOf(key, value) - (previous ? sizeOf(key, previous.value) : 0));
    this.remove(key);
    this.entries.set(key, { value, expiresAt, pool });
    this.size += sizeOf(key, value);
    if (!pool) return;
    pool.keys.add(key);
    pool.size += sizeOf(key, value);
  }

  private makeRoom(forKey: string, needed: number): void {
    while (this.size + needed > this.capacity) {
      const key = this.nextToDrop(forKey);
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
    if (!entry.pool) return;
    entry.pool.keys.delete(key);
    entry.pool.size -= sizeOf(key, entry.value);
  }

  private sweep(): void {
    const now = this.clock.now();
    for (const [key, { expiresAt }] of this.entries) if (expiresAt <= now) this.remove(key);
    for (const key of this.lists.keys()) this.liveList(key);
  }
}
