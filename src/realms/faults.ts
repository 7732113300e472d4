import { closest, distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { looksLikeSecret } from './secret-shapes.js';

/** Something wrong in a file, and what to do about it. */
export interface Fault {
  readonly file: string;
  readonly line: number;
  readonly message: string;
}

/** Of one file. A mistake in each of its users would otherwise fill the log. */
export const MAX_FAULTS = 100;

export class FaultyFiles extends Error {
  constructor(readonly faults: readonly Fault[]) {
    super(faults.map(({ file, line, message }) => `${file}:${line}: ${message}`).join('\n'));
  }
}

export interface Problem {
  readonly path: readonly PropertyKey[];
  readonly message: string;
  /** Set when the setting names a file that has faults of its own. */
  readonly faults?: readonly Fault[];
  /** The message comes from code that may have put the value in it. */
  readonly mayQuote?: boolean;
}

const KINDS: Readonly<Record<string, string>> = {
  array: 'a list, such as [one, two]',
  object: 'a group of "key: value" settings',
  record: 'a group of "key: value" settings',
  string: 'a single value',
};

/** Words zod's findings for an admin. No message quotes a value, since any could be a secret. */
export function wordIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys') {
    return Object.keys((issue.inst as z.ZodObject).shape).join(' ');
  }
  if (issue.input === undefined) return 'is missing; add it';
  if (issue.input === null)
    return 'has no value; give it one (in quotes, if it starts with # or &), or remove the line';
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${KINDS[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      return `must be one of: ${issue.values.join(', ')}`;
    case 'invalid_key':
      return 'has an empty name; give it one';
    case 'invalid_union':
      return Array.isArray(issue.options)
        ? `must be one of: ${issue.options.join(', ')}`
        : undefined;
    case 'too_small':
      return 'is empty; give it a value, or remove the line';
    default:
      return undefined;
  }
}

export function problemsOf(issues: readonly z.core.$ZodIssue[], at: PropertyKey[] = []): Problem[] {
  return issues.flatMap((issue): Problem[] => {
    const path = [...at, ...issue.path];
    if (issue.code === 'unrecognized_keys') {
      const known = issue.message.split(' ');
      return issue.keys.map((key) => ({ path: [...path, key], message: unknownKey(key, known) }));
    }
    if (issue.code === 'invalid_union' && issue.errors.length > 0) {
      // Of a setting's several forms, report on the one that the admin was writing.
      const meant = issue.errors.find((form) => !form.some(isOtherForm));
      return problemsOf(meant ?? issue.errors.at(-1) ?? [], path);
    }
    const more = issue.code === 'custom' ? (issue.params as Partial<Problem>) : undefined;
    return [{ path, message: issue.message, faults: more?.faults, mayQuote: more?.mayQuote }];
  });
}

function isOtherForm({ code, path }: z.core.$ZodIssue): boolean {
  return code === 'invalid_type' && path.length === 0;
}

/** What specifications and other products call our settings. */
const OTHER_NAMES: readonly (readonly [RegExp, string])[] = [
  [/^(redirect|callback|acs)_?ur[il]s?$/i, 'replyUrls'],
  [/^post_?logout_?redirect_?uris?$/i, 'postLogoutUrls'],
];

function unknownKey(written: string, known: string[]): string {
  const [, key = written] =
    OTHER_NAMES.find(([theirs, ours]) => theirs.test(written) && known.includes(ours)) ?? [];
  const nearest =
    known.find((name) => name.toLowerCase() === key.toLowerCase()) ?? closest(key, known);
  const isNear = distance(key.toLowerCase(), nearest.toLowerCase()) <= Math.ceil(key.length / 3);
  const remedy = isNear
    ? `did you mean "${nearest}"?`
    : `the settings here are ${known.join(', ')}`;
  return `is not a known setting; ${remedy}`;
}

export function pathText(path: readonly PropertyKey[]): string {
  const nameOf = (step: string): string => (looksLikeSecret(step) ? '…' : step);
  const steps = path.map((step) =>
    typeof step === 'number' ? `[${step}]` : `.${nameOf(String(step))}`,
  );
  return steps.join('').replace(/^\./, '') || 'the file';
}
