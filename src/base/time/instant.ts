let last = 0;

/**
 * The time, with a fraction that makes each call's result later than the one before. So a sign-in
 * and an ending in the same millisecond still have an order.
 */
export function orderedNow(): number {
  const now = Date.now();
  last = now === Math.floor(last) ? last + 1 / 1024 : now;
  return last;
}
