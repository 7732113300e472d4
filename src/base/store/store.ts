import { SECOND, toSeconds } from '../text/time.js';
import { Budgets, type Space } from './budgets.js';
import type { Amounts } from './tallies.js';

export type { Amounts, Space };

/** The `remembersSince` of a store that starts now. Many issuers write whole seconds. */
export const newEpoch = (now: number): number => toSeconds(now) * SECOND;

export interface Batch<T> {
  readonly items: readonly T[];
  /** Where to go on. Absent at the end. */
  readonly next?: string;
}

/** How an entry fares in a store that is full. By default it is refused. */
export interface Keeping {
  /** It is expendable: a full store may drop entries from the pool that holds the most. */
  readonly pool?: string;
  /** It serves to end access, and is written all the same. */
  readonly isVital?: boolean;
}

/**
 * Short-lived state that all nodes share. Each method is one atomic step, every entry expires, and
 * a store that cannot be reached throws a `store_unavailable` refusal. Write through `Records` or
 * `RateLimit`, which charge what they write to a budget.
 */
export abstract class Store {
  /** The instant before which the store knows nothing, and so cannot tell a replay. */
  abstract readonly remembersSince: number;

  /** As last measured. */
  abstract readonly space: Space;

  readonly budgets: Budgets = new Budgets(this);

  abstract get(key: string): Promise<string | undefined>;

  abstract set(key: string, value: string, ttl: number, keeping?: Keeping): Promise<void>;

  /** Writes unless the key exists. Of many callers, exactly one gets `true`. */
  abstract add(key: string, value: string, ttl: number, keeping?: Keeping): Promise<boolean>;

  /** Reads and deletes. Of many callers, at most one gets the value. */
  abstract take(key: string): Promise<string | undefined>;

  /** Writes only if the value is still `expected`. The expiry stays. It works when the store is full. */
  abstract replace(key: string, expected: string, value: string): Promise<boolean>;

  /** Moves the expiry of an entry that still exists. */
  abstract expire(key: string, ttl: number): Promise<void>;

  /** Adds to a counter and returns its new value. It expires `ttl` after it last left zero. */
  abstract increment(key: string, amount: number, ttl: number, keeping?: Keeping): Promise<number>;

  /**
   * Adds amounts that each count until an instant, and returns the total. Less than nothing for one
   * instant counts as nothing. It works when the store is full.
   */
  abstract tally(key: string, amounts: Amounts): Promise<number>;

  /** Brings `space` up to date. */
  abstract measure(): Promise<void>;

  /**
   * One step through the values whose keys start so, which looks at about `count` entries. It may
   * find none and yet go on. An entry that lives through all the steps is met at least once.
   */
  abstract scan(prefix: string, count: number, cursor?: string): Promise<Batch<string>>;

  /** Removes the entries and lists whose keys start so, and pass the test. It takes many steps. */
  abstract clear(prefix: string, isMeant: (key: string) => boolean): Promise<void>;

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
