import { digest } from '../base/text/secrets.js';
import { type Holder, holderKey } from './holder.js';

/**
 * How far an ending goes. Each takes in those before it:
 * - `sign-ins`: sessions, the grants that follow them, and the STS's tokens
 * - `access`: grants with `offline_access` too
 * - `everything`: consents too
 */
export const EXTENTS = ['sign-ins', 'access', 'everything'] as const;

export type Extent = (typeof EXTENTS)[number];

export interface Ending {
  readonly holder: Holder;
  readonly extent: Extent;
  /** What began before this instant is over. */
  readonly at: number;
  /** Names a change of settings. Each node sees that change, and only the first acts on it. */
  readonly change?: string;
}

/** For each extent, the latest ending that went at least so far. */
type Instants = Partial<Record<Extent, number>>;

export interface Mark {
  readonly at: Instants;
  readonly change?: string;
}

/**
 * The marks of those holders whose digests start alike, the oldest first. A realm has 4,096 sheets,
 * so no editor can fill the store with marks. A mark that has to make room then counts for all on
 * its sheet, which can end too much, and never too little.
 */
export interface Sheet {
  readonly marks: readonly (Mark & { readonly name: string; readonly until: number })[];
  readonly forAll: Instants;
}

export const EMPTY_SHEET: Sheet = { marks: [], forAll: {} };

const MARKS_PER_SHEET = 32;

export function placeOf(holder: Holder): { sheet: string; name: string } {
  const hashed = digest(holderKey(holder));
  return { sheet: hashed.slice(0, 2), name: hashed.slice(2, 18) };
}

export function markOn({ marks, forAll }: Sheet, name: string): Mark {
  const own = marks.find((mark) => mark.name === name);
  return { at: latest(forAll, own?.at), change: own?.change };
}

export function withMark(sheet: Sheet, ending: Ending, until: number): Sheet {
  const { name } = placeOf(ending.holder);
  const live = sheet.marks.filter((mark) => mark.until > Date.now());
  const own = live.find((mark) => mark.name === name);
  const mark = {
    ...withEnding(own ?? { at: {} }, ending),
    name,
    until: Math.max(until, own?.until ?? 0),
  };
  const marks = [...live.filter((other) => other !== own), mark];
  const oldest = marks.length > MARKS_PER_SHEET ? marks.shift() : undefined;
  return { marks, forAll: latest(sheet.forAll, oldest?.at) };
}

export function withEnding(mark: Mark, ending: Ending): Mark {
  if (isKnownTo(mark, ending)) return mark;
  const reached = EXTENTS.slice(0, EXTENTS.indexOf(ending.extent) + 1);
  const at = Object.fromEntries(reached.map((extent) => [extent, ending.at]));
  return { at: latest(mark.at, at), change: ending.change ?? mark.change };
}

export function isKnownTo(mark: Mark, { change }: Ending): boolean {
  return Boolean(change) && change === mark.change;
}

function latest(one: Instants, other: Instants = {}): Instants {
  const known = EXTENTS.filter((extent) => one[extent] ?? other[extent]);
  return Object.fromEntries(known.map((key) => [key, Math.max(one[key] ?? 0, other[key] ?? 0)]));
}
