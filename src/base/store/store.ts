import { SECOND, toSeconds } from '../text/time.js';

/** The `remembersSince` of a store that starts now. Many issuers write whole seconds. */
export const newEpoch = (now: number): number => toSeconds(now) * SECOND;

export interface Batch<T> {
  readonly items: readonly T[];
  /** Where to go on. Absent at the end. */
  readonly next?: string;
}

/**
 * Short-lived state that all nodes share. Each method is one atomic step, every entry expires, and
 * a store that cannot be reached throws a `store_unavailable` refusal.
 */
export abstract class Store {
  /** The instant before which the store knows nothing, and so cannot tell a replay. */
  abstract readonly remembersSince: number;

  abstract get(key: string): Promise<string | undefined>;

  /** An entry in a `pool` is expendable: a full store drops from the pool that holds the most. */
  abstract set(key: string, value: string, ttl: number, pool?: string): Promise<void>;

  /** Writes unless the key exists. Of many callers, exactly one gets `true`. */
  abstract add(key: string, value: string, ttl: number): Promise<boolean>;

  /** Reads and deletes. Of many callers, at most one gets the value. */
  abstract take(key: string): Promise<string | undefined>;

  /** Writes only if the value is still `expected`. The expiry stays. */
  abstract replace(key: string, expected: string, value: string): Promise<boolean>;

  /** Moves the expiry of an entry that still exists. */
  abstract expire(key: string, ttl: number): Promise<void>;

  /** Adds to a counter and returns its new value. The first call sets the expiry. */
  abstract increment(key: string, amount: number, ttl: number): Promise<number>;

  /**
   * One step through the values whose keys start so, which looks at about `count` entries. It may
   * find none and yet go on. An entry that lives through all the steps is met at least once.
   */
  abstract scan(prefix: string, count: number, cursor?: string): Promise<Batch<string>>;

  /**
   * Puts a member on a list until `ttl` has passed, and says how many are on it now. A list is
   * ordered by its members' expiries, and goes with the last of them.
   */
  abstract enlist(key: string, member: string, ttl: number): Promise<number>;

  /** Of many callers, at most one gets `true`. It works when the store is full. */
  abstract delist(key: string, member: string): Promise<boolean>;

  /** Up to `count` members of a list, after the first `skip`. Those that expire first come first. */
  abstract listed(key: string, count: number, skip?: number): Promise<string[]>;

  abstract ping(): Promise<void>;

  abstract close(): Promise<void>;
}
