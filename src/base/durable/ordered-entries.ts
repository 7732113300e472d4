import type { Entry, Range } from './durable.js';

/** One character for each byte in UTF-8, so that `<` orders ids as the database does. */
const keyOf = (id: string): string => Buffer.from(id).toString('latin1');

const isLive = ({ expiresAt = Infinity }: Pick<Entry, 'expiresAt'>, now: number): boolean =>
  now < expiresAt;

/** The records of one kind, in memory. */
export class OrderedEntries {
  private readonly entries = new Map<string, Entry>();
  private readonly expiries = new Map<string, number>();
  /** Sorted at the first listing, and kept in order from then on. */
  private order?: string[];

  count(now: number): number {
    let count = this.entries.size;
    for (const expiresAt of this.expiries.values()) if (expiresAt <= now) count--;
    return count;
  }

  get(id: string, now: number): Entry | undefined {
    const entry = this.entries.get(keyOf(id));
    return entry && isLive(entry, now) ? entry : undefined;
  }

  set(entry: Entry): void {
    const key = keyOf(entry.id);
    if (!this.entries.has(key)) this.order?.splice(placeOf(key, this.order), 0, key);
    this.entries.set(key, entry);
    if (entry.expiresAt === undefined) this.expiries.delete(key);
    else this.expiries.set(key, entry.expiresAt);
  }

  delete(id: string): void {
    const key = keyOf(id);
    this.expiries.delete(key);
    if (this.entries.delete(key)) this.order?.splice(placeOf(key, this.order), 1);
  }

  list({ prefix = '', after, limit }: Range, now: number): Entry[] {
    const order = (this.order ??= [...this.entries.keys()].toSorted());
    const start = keyOf(prefix);
    const resume = after === undefined ? 0 : placeOf(`${keyOf(after)}\0`, order);
    const found: Entry[] = [];
    for (let at = Math.max(placeOf(start, order), resume); found.length < limit; at++) {
      const key = order[at];
      if (!key?.startsWith(start)) break;
      const entry = this.entries.get(key)!;
      if (isLive(entry, now)) found.push(entry);
    }
    return found;
  }
}

/** Where the first key that is not less than this one is. */
function placeOf(key: string, order: readonly string[]): number {
  let [low, high] = [0, order.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (order[middle]! < key) low = middle + 1;
    else high = middle;
  }
  return low;
}
