/**
 * Short-lived state that all nodes share. Each method is one atomic step, every entry expires, and
 * a store that cannot be reached throws a `store_unavailable` refusal.
 */
export abstract class Store {
  /** The instant before which the store knows nothing, and so cannot tell a replay. */
  abstract readonly remembersSince: number;

  abstract get(key: string): Promise<string | undefined>;

  /** An `expendable` entry is one that a stranger can cause: a full store drops those first. */
  abstract set(key: string, value: string, ttl: number, expendable?: boolean): Promise<void>;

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

  abstract ping(): Promise<void>;

  abstract close(): Promise<void>;
}
