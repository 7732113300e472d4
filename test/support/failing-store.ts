import { Refusal } from '../../dist/base/errors/refusal.js';
import { MemoryStore } from '../../dist/base/store/memory-store.js';
import { RedisStore } from '../../dist/base/store/redis-store.js';
import { currentRequest } from '../../dist/base/log/request-context.js';

const STORES = [MemoryStore, RedisStore];
const OPERATIONS = 'get set add take replace expire increment scan enlist delist listed'.split(' ');

/**
 * Takes the store, memory or Redis, from every broker in this process until `end` is called. The
 * outage begins with the operation number `at` that requests make, counting `only` those of one name,
 * such as `add used-token`. With `takesEffect`, that one is carried out and only its answer is lost,
 * as when a paused Redis goes on. With `once`, no other fails. `seen` names the requests' operations,
 * and `failedAt` the first that failed. Not for concurrent tests.
 */
export function loseStore({ at = 1, takesEffect = false, once = false, only = '' } = {}) {
  let count = 0;
  const originals = STORES.flatMap(({ prototype }) =>
    OPERATIONS.map((name) => [prototype, name, prototype[name]]),
  );
  const outage = {
    seen: [],
    failedAt: undefined as string | undefined,
    end: () => {
      for (const [prototype, name, original] of originals) prototype[name] = original;
    },
  };
  for (const [prototype, name, original] of originals) {
    prototype[name] = async function (...args) {
      const operation = `${name} ${String(args[0]).split(':')[2]}`;
      const isOfRequest = currentRequest().reference !== undefined;
      if (isOfRequest) outage.seen.push(operation);
      const isFirst = isOfRequest && (!only || only === operation) && ++count === at;
      if (!isFirst && (once || count < at)) return original.apply(this, args);
      if (isFirst) outage.failedAt = operation;
      if (isFirst && takesEffect) await original.apply(this, args);
      throw new Refusal('store_unavailable', 'the test has taken the store away');
    };
  }
  return outage;
}

/** The outcome of `act`, and whether the store failed it. */
export async function withoutStore(act, options) {
  const outage = loseStore(options);
  try {
    return { outcome: await act(), failedAt: outage.failedAt };
  } finally {
    outage.end();
  }
}
