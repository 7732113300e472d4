import { isDeepStrictEqual as isSame } from 'node:util';
import { KEPT } from '../../../realms/editing/shown.js';
import { isGroup } from '../../../realms/editing/written.js';
import type { Field, Leaf, Rows, Settings } from './fields.js';
import { isAbsent, rowOf, spelled, textOf, tidy, valueOf, valuesIn, variantOf } from './texts.js';

/** A form as it came back. */
export interface Typed {
  /** Nothing, for a control that was not sent. */
  at(name: string): string | undefined;
  /** Only then does a box that was not sent mean one that is not ticked. */
  readonly isWhole: boolean;
  /** What was typed earlier, and could not be shown again. */
  readonly secrets: Readonly<Record<string, string>>;
}

/** The name of the box that takes away a secret or a row. No setting's name has a hyphen. */
export const removerOf = (name: string): string => `remove-${name}`;

/** `old`, with what was changed in these fields. Any other value stays exactly what it was. */
export function readFields(
  fields: readonly Field[],
  typed: Typed,
  old: Settings,
  prefix = '',
): Settings {
  const result = { ...old };
  for (const field of fields) {
    const value = read(field, typed, old[field.key], prefix + field.key);
    if (value === undefined) delete result[field.key];
    else result[field.key] = value;
  }
  return result;
}

function read(field: Field, typed: Typed, old: unknown, name: string): unknown {
  if (field.kind === 'rows') return readRows(field, typed, old, name);
  if (field.kind !== 'group') return readLeaf(field, typed, old, name);
  const before = isGroup(old) ? old : {};
  const group = readFields(field.fields, typed, before, `${name}.`);
  if (isSame(group, before)) return old;
  return Object.keys(group).length > 0 ? group : undefined;
}

function readLeaf(leaf: Leaf, typed: Typed, old: unknown, name: string): unknown {
  const sent = typed.at(name) ?? (leaf.kind === 'flag' && typed.isWhole ? 'false' : undefined);
  if (sent === undefined) return old;
  const earlier = typed.secrets[name];
  const text = tidy(sent) === KEPT && earlier ? earlier : tidy(sent);
  if (leaf.kind === 'secret')
    return text || (typed.at(removerOf(name)) ? undefined : (earlier ?? old));
  if (text === shownText(leaf, old)) return old;
  if (leaf.kind !== 'flag' || !/^(true|false)$/.test(text)) return valueOf(leaf, text, old);
  if (text !== textOf(leaf.fallback)) return text === 'true';
  return isAbsent(old) ? old : undefined;
}

export const shownText = ({ kind }: Leaf, value: unknown): string =>
  kind === 'choice' && typeof value === 'string' ? spelled(value) : textOf(value);

/** With none written, a form starts from the rows that hold by default. */
export const rowsIn = ({ fallback }: Rows, value: unknown): readonly unknown[] =>
  [value ?? fallback ?? []].flat();

function readRows(rows: Rows, typed: Typed, old: unknown, name: string): unknown {
  const first = rows.pickedBy ?? rows.variants.get('')?.[0]?.key;
  if (typed.at(`${name}.0.${first}`) === undefined) return old;
  const before = rowsIn(rows, old);
  const items: unknown[] = [];
  for (let at = 0; typed.at(`${name}.${at}.${first}`) !== undefined; at++)
    if (!typed.at(removerOf(`${name}.${at}`)))
      items.push(...readRow(rows, typed, before[at], `${name}.${at}`));
  if (isSame(items, before)) return old;
  return items.length > 0 || rowsIn(rows, undefined).length > 0 ? items : undefined;
}

/** None for an empty row, and several for several names. */
function readRow(rows: Rows, typed: Typed, old: unknown, name: string): unknown[] {
  const { pickedBy, variants, hasShortForm } = rows;
  const variant = pickedBy ? (typed.at(`${name}.${pickedBy}`) ?? '') : '';
  const fields = variants.get(variant);
  if (!fields) return [];
  const isKnown = old !== undefined && variantOf(rows, rowOf(old)) === variant;
  const before = isKnown ? rowOf(old) : pickedBy ? { [pickedBy]: variant } : {};
  const row = readFields(fields, typed, before, `${name}.`);
  if (isKnown && isSame(row, before)) return [old];
  const keys = Object.keys(row);
  if (keys.length === 0) return [];
  if (!hasShortForm || typeof row.name !== 'string') return [row];
  const names = row.name === before.name ? [row.name] : valuesIn(row.name);
  return keys.length === 1 ? names : names.map((one) => ({ ...row, name: one }));
}
