import { isDeepStrictEqual as isSame } from 'node:util';
import { type Mark, marksAt } from '../schema/marks.js';
import { namesFiles } from '../schema/values.js';
import { layersOf, type Schemas, schemasAt } from '../schema/walk.js';
import { hasVariable } from '../variables.js';
import { faultAt, invalid, InvalidEdit } from './invalid-edit.js';
import { KEPT } from './shown.js';
import {
  type Group,
  isGroup,
  leavesOf,
  mapValues,
  type Path,
  valueAt,
  type Written,
} from './written.js';

const MAX_DEPTH = 10;
const MAX_VALUES = 20_000;

/** No address or XML can carry these: half a surrogate pair, a non-character, or a control character. */
const NOT_TEXT = /[\p{Cs}\uFFFE\uFFFF]|(?![\t\n\r])\p{Cc}/u;
const TEXT_ONLY = 'may not hold a control character, or half of a surrogate pair';

/** Takes an admin's JSON in the place of `old`, with the secrets that it keeps put back. */
export function accept(given: unknown, old: Group | undefined): Group {
  if (!isGroup(given)) throw invalid([], 'it must be an object');
  if (isLarger(given)) throw invalid([], `it may hold up to ${MAX_VALUES} values`);
  return asWritten(given, old, []) as Group;
}

function isLarger(given: unknown): boolean {
  const values = [given];
  for (const value of values) {
    const inner: unknown[] = typeof value === 'object' ? Object.values(value ?? {}) : [];
    if (values.length + inner.length > MAX_VALUES) return true;
    values.push(...inner);
  }
  return false;
}

function asWritten(given: unknown, old: Written | undefined, path: Path): Written {
  if (path.length > MAX_DEPTH) throw invalid(path, 'is nested too deeply');
  if (given === KEPT) {
    if (old === undefined) throw invalid(path, 'has no value to keep; give it one');
    return old;
  }
  if (typeof given === 'string' && given !== old && NOT_TEXT.test(given))
    throw invalid(path, TEXT_ONLY);
  if (given === null || typeof given === 'string') return given;
  if (typeof given === 'boolean' || Number.isSafeInteger(given)) return JSON.stringify(given);
  const inner = (item: unknown, step: string | number): Written =>
    asWritten(item, valueAt(old, [step]), [...path, step]);
  if (Array.isArray(given)) return given.map(inner);
  if (!isGroup(given)) throw invalid(path, 'is a number that may have been rounded; quote it');
  if (Object.hasOwn(given, '__proto__')) throw invalid([...path, '__proto__'], 'is not a setting');
  if (Object.keys(given).some((name) => NOT_TEXT.test(name)))
    throw invalid(path, `has a name that ${TEXT_ONLY}`);
  return mapValues(given, inner);
}

/** The values that this field did not hold before. A list's items may change places. */
export function freshValues(item: Written | undefined, old: Written | undefined): [Path, string][] {
  const keyOf = ([path, value]: [Path, string]): string =>
    JSON.stringify([path.filter((step) => typeof step === 'string'), value]);
  const known = new Set(leavesOf(old).map(keyOf));
  return leavesOf(item).filter((leaf) => !known.has(keyOf(leaf)));
}

/** Otherwise an editor could have any variable of the broker sent out, as a claim or in an address. */
export function checkVariables(item: Group | undefined, old: Group | undefined): void {
  const message =
    'may not use an environment variable, unless it stays as it was; write a literal ${ as $${';
  const faults = freshValues(item, old).filter(([, value]) => hasVariable(value));
  if (faults.length > 0) throw new InvalidEdit(faults.map(([path]) => faultAt(path, message)));
}

/** Whether a part of it stands for a value that the editor has not shown to know. */
const isUnseen = (given: unknown): boolean =>
  leavesOf(given as Written).some(([, text]) => text === KEPT || hasVariable(text));

/** Whether the editor gives the `key` itself, in a group that could name its `file` instead. */
function showsKey(group: unknown, schemas: Schemas): boolean {
  if (!layersOf(schemasAt(schemas, 'file')).some(namesFiles)) return false;
  return isGroup(group) && 'key' in group && !('file' in group) && !isUnseen(group);
}

/** A secret that the editor has not shown to know goes only where it went before. */
export function checkSecretsStay(
  given: unknown,
  old: Written | undefined,
  schemas: Schemas,
  path: Path = [],
): void {
  if (Array.isArray(given))
    given.forEach((item, at) =>
      checkSecretsStay(item, valueAt(old, [at]), schemasAt(schemas, at), [...path, at]),
    );
  if (!isGroup(given)) return;
  const [before, after] = [isGroup(old) ? old : {}, asWritten(given, old, path) as Group];
  const is = (mark: Mark, name: string): boolean => marksAt(schemas, name).has(mark);
  const changes = (name: string): boolean =>
    !isSame(valueAt(before, [name]), valueAt(after, [name]));
  const moved = Object.keys({ ...before, ...after }).find(
    (name) => is('destination', name) && changes(name),
  );
  for (const [name, value] of Object.entries(given)) {
    const at = [...path, name];
    const isFromNeighbour = path.length > 0 && changes(name);
    if (is('secret', name) && isUnseen(value) && (moved || isFromNeighbour))
      throw invalid(
        at,
        `must be given again, because ${moved ?? 'its place'} changes where it is sent`,
      );
    if (
      is('privateKey', name) &&
      (moved || changes(name)) &&
      !showsKey(value, schemasAt(schemas, name))
    )
      throw invalid(
        at,
        'names a private key, so it and its addresses are set in the file only, unless the key itself is given again',
      );
    checkSecretsStay(value, valueAt(old, [name]), schemasAt(schemas, name), at);
  }
}
