import type { Entry, Page } from './durable.js';

const DIGITS = 16;

/** The start of an id. Records are listed in the order of their ids, so a later time comes first. */
export const newestFirst = (time: number): string =>
  String(Number.MAX_SAFE_INTEGER - time).padStart(DIGITS, '0');

export const timeIn = (id: string): number => Number.MAX_SAFE_INTEGER - Number(id.slice(0, DIGITS));

/** Reads a page only when the one before has been used up. */
export async function* eachEntry<T>(
  list: (after: string | undefined) => Promise<Page<T>>,
  start?: string,
): AsyncGenerator<Entry<T>> {
  let after = start;
  do {
    const page = await list(after);
    yield* page.items;
    after = page.next;
  } while (after !== undefined);
}
