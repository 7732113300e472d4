import { withQuery } from '../../base/http/addresses.js';
import type { Parameters } from '../../base/http/parameters.js';

export interface NumberedPage<T> {
  readonly items: T[];
  /** What the partial `pager` takes. */
  readonly pager: object;
}

export const searchIn = (query: Parameters): string | undefined =>
  query.get('search')?.trim() || undefined;

/** The page that `query` asks for, or the nearest that there is, of the list at `url`. */
export function numberedPage<T>(
  all: readonly T[],
  size: number,
  url: string,
  query: Parameters,
): NumberedPage<T> {
  const last = Math.max(1, Math.ceil(all.length / size));
  const page = Math.min(last, Math.max(1, Math.trunc(Number(query.get('page'))) || 1));
  const [from, to] = [(page - 1) * size, Math.min(page * size, all.length)];
  const at = (number: number): string =>
    withQuery(url, { search: searchIn(query), page: String(number) });
  return {
    items: all.slice(from, to),
    pager: {
      first: page > 2 && at(1),
      previous: page > 1 && at(page - 1),
      next: page < last && at(page + 1),
      summary: `${from + 1} to ${to} of ${all.length}`,
    },
  };
}
