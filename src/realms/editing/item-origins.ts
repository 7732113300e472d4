import { isDeepStrictEqual as isSame } from 'node:util';
import { isGroup, valueAt, type Written } from './written.js';

/** The settings by which the items of a realm's lists are known. */
const NAMING = ['id', 'username', 'audience', 'name'];

function nameOf(item: Written): string | undefined {
  if (typeof item === 'string') return item;
  return NAMING.map((field) => valueAt(item, [field])).find((name) => typeof name === 'string');
}

/** What must stay for an item with a new name to be the same item. */
function besideName(item: Written | undefined): unknown {
  if (!isGroup(item) || nameOf(item) === undefined) return undefined;
  return Object.entries(item).filter(([field]) => !NAMING.includes(field));
}

/**
 * For each item of the next list, the index of the old one that it is a version of, if any: an equal
 * one, or else one of the same name, or else the one in whose place it stands.
 */
export function originsOf(old: Written[], next: Written[]): (number | undefined)[] {
  const origins = next.map((): number | undefined => undefined);
  const free = new Set(old.keys());
  const take = (at: number, origin: number | undefined): void => {
    if (origin !== undefined && free.delete(origin)) origins[at] = origin;
  };
  for (const keyOf of [(item: Written) => JSON.stringify(item), nameOf]) {
    const waiting = new Map<string | undefined, number[]>();
    for (const index of [...free].toReversed()) {
      const key = keyOf(old[index]!);
      if (key !== undefined) (waiting.get(key) ?? waiting.set(key, []).get(key)!).push(index);
    }
    for (const [at, item] of next.entries())
      if (origins[at] === undefined) take(at, waiting.get(keyOf(item))?.pop());
  }
  for (const [at, item] of next.entries()) {
    const before = at === 0 ? -1 : origins[at - 1];
    if (origins[at] !== undefined || before === undefined) continue;
    if (isSame(besideName(item), besideName(old[before + 1]))) take(at, before + 1);
  }
  return origins;
}
