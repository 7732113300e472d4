import { Refusal } from '../../base/errors/refusal.js';
import type { Parameters } from '../../base/http/parameters.js';
import type { Batch } from '../../base/store/store.js';

export const DEFAULT_LIMIT = 100;
export const MAX_LIMIT = 1000;

export const PAGED = ['limit', 'cursor'] as const;

export function limitOf(query: Parameters): number {
  const limit = Number(query.get('limit') ?? DEFAULT_LIMIT);
  if (Number.isInteger(limit) && limit >= 1 && limit <= MAX_LIMIT) return limit;
  throw new Refusal('request_invalid', `limit must be a whole number from 1 to ${MAX_LIMIT}`);
}

/** The key at which the page before ended. */
export function afterOf(query: Parameters): string | undefined {
  const cursor = query.get('cursor');
  return cursor && Buffer.from(cursor, 'base64url').toString();
}

export const cursorAt = (key: string): string => Buffer.from(key).toString('base64url');

/** The cursor is the last key, so that an item added or deleted meanwhile shifts no page. */
export function pageOf<T>(
  all: readonly T[],
  query: Parameters,
  keyOf: (item: T) => string,
): Batch<T> {
  const [limit, after] = [limitOf(query), afterOf(query)];
  const left = all
    .filter((item) => after === undefined || keyOf(item) > after)
    .toSorted((one, other) => (keyOf(one) < keyOf(other) ? -1 : 1));
  const items = left.slice(0, limit);
  const next = left.length > limit ? cursorAt(keyOf(items.at(-1)!)) : undefined;
  return { items, next };
}
