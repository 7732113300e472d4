import { lazy } from '../../../base/text/lazy.js';

/** What stands between the brackets of a JavaScript class, and whether the set is all else. */
export interface CharacterSet {
  readonly body: string;
  readonly isNegated: boolean;
}

export const WORD = String.raw`\p{L}\p{Mn}\p{Nd}\p{Pc}`;

/** In .NET these know all of Unicode. */
export const SHORTHANDS: ReadonlyMap<string, string> = new Map([
  ['d', String.raw`\p{Nd}`],
  ['w', WORD],
  ['s', String.raw`\t-\r\x85\p{Z}`],
]);

export const escaped = (character: string): string =>
  `\\u{${character.codePointAt(0)!.toString(16)}}`;

/** The letters that .NET takes for the same when it ignores case: those with one lower case. */
const caseGroups = lazy(() => {
  const groups = new Map<string, string[]>();
  for (let code = 0; code <= 0xffff; code++) {
    const letter = String.fromCharCode(code);
    const lower = letter.toLowerCase();
    if (lower !== letter && lower.length === 1)
      groups.set(lower, [...(groups.get(lower) ?? [lower]), letter]);
  }
  return groups;
});

/** JavaScript on Node 20 can ignore case only in a whole pattern, so the other cases are written out. */
export function inAnyCase(body: string): string {
  const set = new RegExp(`[${body}]`, 'u');
  const touched = [...caseGroups().values()].filter((group) => group.some((one) => set.test(one)));
  const others = touched.flat().filter((one) => !set.test(one));
  return body + others.map(escaped).join('');
}

export function letterInAnyCase(letter: string): string {
  const group = caseGroups().get(letter.toLowerCase()) ?? [letter];
  return `[${group.map(escaped).join('')}]`;
}

/** Matches one character that is in any of the sets. */
export function anyOf(sets: readonly CharacterSet[]): string {
  const plain = sets.flatMap(({ body, isNegated }) => (isNegated ? [] : body)).join('');
  const negated = sets.flatMap(({ body, isNegated }) => (isNegated ? `[^${body}]` : []));
  // As a lookahead, so that a character in two of the sets is still tried only once.
  return negated.length > 0 ? `(?:(?=${[`[${plain}]`, ...negated].join('|')})[^])` : `[${plain}]`;
}
