import type { Owner } from '../store/records.js';
import { randomId } from '../text/secrets.js';

export const MAX_ID_BYTES = 1024;
export const MAX_CHANGES = 1000;
export const MAX_PAGE = 1000;

export interface Entry<T = string> {
  readonly id: string;
  readonly value: T;
  /** New at each write, and never given twice. */
  readonly revision: string;
  /** From this instant on, the record is absent. */
  readonly expiresAt?: number;
}

export interface Change {
  readonly kind: string;
  /** Any well-formed text of at most `MAX_ID_BYTES` in UTF-8. It is not encrypted: digest a secret. */
  readonly id: string;
  /** The revision that the record must have. Without one, the record must be absent. */
  readonly expected?: string;
  /** Without one, the record is removed. */
  readonly value?: string;
  readonly expiresAt?: number;
}

export interface Range {
  readonly prefix?: string;
  /** The `next` of the page before. */
  readonly after?: string;
  /** From 1 to `MAX_PAGE`. */
  readonly limit: number;
}

export interface Page<T = string> {
  readonly items: readonly Entry<T>[];
  /** The last item's id, if more follow. */
  readonly next?: string;
}

/** UTF-8 has no form for half a surrogate pair, so two such ids would become one. */
export const isId = (text: string): boolean =>
  Buffer.byteLength(text) <= MAX_ID_BYTES && !/\p{Surrogate}/u.test(text);

/**
 * What must never be lost, by realm, kind and id. Each method is one atomic step, and sees every
 * write that any process has been answered. A database that cannot be reached throws a
 * `database_unavailable` refusal. Read and make changes through `DurableRecords`, which has versions.
 */
export abstract class Durable {
  async get(realm: Owner, kind: string, id: string): Promise<Entry | undefined> {
    return isId(id) ? this.find(realm, kind, id) : undefined;
  }

  /** In the order of the ids' bytes in UTF-8. Its cost depends on `limit` alone. */
  async list(realm: Owner, kind: string, { prefix = '', after, limit }: Range): Promise<Page> {
    if (!Number.isInteger(limit) || limit < 1 || limit > MAX_PAGE)
      throw new RangeError(`a page has 1 to ${MAX_PAGE} records, not ${limit}`);
    if (!isId(prefix) || !isId(after ?? '')) return { items: [] };
    const found = await this.scan(realm, kind, { prefix, after, limit: limit + 1 });
    const items = found.slice(0, limit);
    return found.length > limit ? { items, next: items.at(-1)?.id } : { items };
  }

  /**
   * Compare-and-set: makes all the changes, or none if any record is not as expected. Gives the new
   * revision of the records once they are on disk, or else nothing.
   */
  async write(realm: Owner, changes: readonly Change[]): Promise<string | undefined> {
    checkChanges(changes);
    const revision = randomId();
    return (await this.commit(realm, changes, revision)) ? revision : undefined;
  }

  protected abstract find(realm: Owner, kind: string, id: string): Promise<Entry | undefined>;

  protected abstract scan(realm: Owner, kind: string, range: Range): Promise<Entry[]>;

  protected abstract commit(
    realm: Owner,
    changes: readonly Change[],
    revision: string,
  ): Promise<boolean>;
}

function checkChanges(changes: readonly Change[]): void {
  if (changes.length > MAX_CHANGES)
    throw new RangeError(`a write has at most ${MAX_CHANGES} changes`);
  if (new Set(changes.map(({ kind, id }) => `${kind} ${id}`)).size < changes.length)
    throw new RangeError('a write changes each record only once');
  for (const { kind, id, expected, value, expiresAt = 0 } of changes) {
    if (!/^[a-z][a-z0-9-]{0,63}$/.test(kind)) throw new RangeError(`${kind} cannot name a kind`);
    if (!isId(id)) throw new RangeError(`an id in ${kind} is too long, or is not well-formed text`);
    if (value === undefined && expected === undefined)
      throw new RangeError('a removal needs the revision that it expects');
    if (!Number.isSafeInteger(expiresAt)) throw new RangeError('an expiry is whole milliseconds');
  }
}
