import { isDeepStrictEqual as isSame } from 'node:util';
import { stringify } from 'yaml';
import { isGroup } from '../../../realms/editing/written.js';
import type { Field, Settings } from './fields.js';

/** The versions of two admins, and the one that both started from. */
type Versions = readonly [base: Settings, mine: Settings, theirs: Settings];

/** Their version, with what I changed. Where we changed the same thing, mine holds. */
export function mergedSettings(fields: readonly Field[], [base, mine, theirs]: Versions): Settings {
  // Where no rows were written, each admin started from the default ones.
  const defaults = fields
    .filter(({ kind, key }) => kind === 'rows' && key in mine && key in theirs)
    .map(({ key, fallback }) => [key, fallback] as const);
  return merged({ ...Object.fromEntries(defaults), ...base }, mine, theirs) as Settings;
}

function merged(base: unknown, mine: unknown, theirs: unknown): unknown {
  if (isSame(mine, base)) return theirs;
  if (isSame(theirs, base) || isSame(theirs, mine)) return mine;
  if (Array.isArray(mine) && Array.isArray(theirs))
    return mergedList([base ?? []].flat(), mine, theirs);
  if (![base, mine, theirs].every((one) => isGroup(one ?? {}))) return mine;
  const [old, own, other] = [base, mine, theirs].map((one) => (one ?? {}) as Settings);
  const entries = Object.keys({ ...other, ...own })
    .map((key) => [key, merged(old?.[key], own?.[key], other?.[key])] as const)
    .filter(([, value]) => value !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function mergedList(base: unknown[], mine: unknown[], theirs: unknown[]): unknown[] {
  const isIn = (list: unknown[]): ((item: unknown) => boolean) => {
    const texts = new Set(list.map((item) => JSON.stringify(item)));
    return (item) => texts.has(JSON.stringify(item));
  };
  const [wasThere, isMine, isTheirs] = [isIn(base), isIn(mine), isIn(theirs)];
  // Two new versions of one row must not both be kept.
  const isOneRow = (item: unknown, at: number): boolean =>
    isGroup(mine[at]) && isGroup(theirs[at]) && !isMine(item) && !isTheirs(item);
  if (base.length === mine.length && base.length === theirs.length && base.some(isOneRow))
    return base.map((item, at) => merged(item, mine[at], theirs[at]));
  return [
    ...mine.filter((item) => !wasThere(item) || isTheirs(item)),
    ...theirs.filter((item) => !wasThere(item) && !isMine(item)),
  ];
}

export interface TheirChange {
  readonly label: string;
  readonly text: string;
  /** Both admins changed it. */
  readonly isContested: boolean;
}

export function theirChanges(
  fields: readonly Field[],
  [base, mine, theirs]: Versions,
  above = '',
): TheirChange[] {
  const keys = Object.keys({ ...base, ...theirs }).filter((key) => !isSame(base[key], theirs[key]));
  return keys.flatMap((key) => {
    const field = fields.find((one) => one.key === key);
    const [label, value] = [above + (field?.label ?? key), theirs[key] ?? ''];
    const inner = ({ [key]: group }: Settings): Settings => (isGroup(group) ? group : {});
    if (field?.kind === 'group')
      return theirChanges(field.fields, [inner(base), inner(mine), inner(theirs)], `${label}, `);
    const flow = { collectionStyle: 'flow', lineWidth: 0 } as const;
    const text = typeof value === 'string' ? value : stringify(value, flow).trim();
    const isContested = !isSame(mine[key], base[key]) && !isSame(mine[key], theirs[key]);
    return [{ label, text, isContested }];
  });
}
