import { isGroup } from '../../../realms/editing/written.js';
import { looksLikeFileName } from '../../../realms/secret-shapes.js';
import type { Field, Leaf, Rows, Settings } from './fields.js';

const ARMOURED = /(-----BEGIN [A-Z\d ]+-----[\s\S]*?-----END [A-Z\d ]+-----)/;
const BARE_CERTIFICATE = /^(MII[\w+/]{40,}=*(?:\n(?!MII)[A-Za-z\d+/]+=*$)*)/m;

/** A browser changes line ends, and nobody means the spaces around a text. */
export const tidy = (text: string): string => text.replace(/\r\n?/g, '\n').trim();

export const isAbsent = (value: unknown): value is null | undefined =>
  value === undefined || value === null;

export const isCertificate = (text: string): boolean => /^(-----BEGIN|MII[\w+/]{40})/m.test(text);

/** What the control holds for this value. */
export function textOf(value: unknown): string {
  if (Array.isArray(value)) return tidy(value.map(textOf).join('\n'));
  if (isGroup(value))
    return textOf(Object.entries(value).map(([name, item]) => `${name}: ${textOf(item)}`));
  return isAbsent(value) ? '' : tidy(`${value as string}`);
}

/** What a changed control means. A line that is as it was in `old` is not read anew. */
export function valueOf(leaf: Leaf, text: string, old: unknown): unknown {
  if (text === '') return undefined;
  if (leaf.kind === 'choice') return leaf.choices?.find((one) => spelled(one) === text) ?? text;
  if (leaf.kind === 'pairs') return Object.fromEntries(linesIn(text).map(pairIn));
  if (leaf.kind !== 'lines') return text;
  const known = new Set([old].flat());
  const items = leaf.pastes
    ? certificatesIn(text, known)
    : linesIn(text).flatMap((line) => (known.has(line) ? line : valuesIn(line)));
  if (items.length === 0) return undefined;
  return leaf.mayBeSingle && items.length === 1 ? items[0] : items;
}

/** A choice that is a space could not be told from none. */
export const spelled = (choice: string): string => tidy(choice) || `"${choice}"`;

/** Commas part the values, but for those that belong to an address or a distinguished name. */
export function valuesIn(line: string): string[] {
  const comma = line.includes('=')
    ? /,\s+(?=[a-z]+:\/\/)/
    : line.includes(':')
      ? /,(?:\s+|$|(?=[a-z]+:\/\/))/
      : ',';
  return line.split(comma).flatMap((one) => one.trim() || []);
}

const linesIn = (text: string): string[] => text.split('\n').flatMap((one) => one.trim() || []);

/** A name may be a URI, so a colon with a space after it counts first. */
function pairIn(line: string): [string, string] {
  const [, name = line, value = ''] =
    /^(.*?):\s(.*)$/.exec(line) ?? /^(.*?)[:=](.*)$/.exec(line) ?? [];
  return [name.trim(), value.trim()];
}

/** Files' names and pasted certificates. What was exported with those, such as a key, is dropped. */
function certificatesIn(text: string, known: ReadonlySet<unknown>): string[] {
  const around = (pattern: RegExp, all: string, read: (rest: string) => string[]): string[] =>
    all.split(pattern).flatMap((part, at) => (at % 2 ? part : read(part)));
  const items = around(ARMOURED, text, (rest) => around(BARE_CERTIFICATE, rest, linesIn));
  const isWhole = (item: string): boolean => /^(-----BEGIN CERTIFICATE|MII)/.test(item);
  if (!items.some(isWhole)) return isCertificate(text) ? [text] : items;
  return items.filter((item) => isWhole(item) || known.has(item) || looksLikeFileName(item));
}

/** Whether the field can show this value, and give it back. */
export function fits(field: Field, value: unknown): boolean {
  if (isAbsent(value)) return true;
  switch (field.kind) {
    case 'group':
      return allFit(field.fields, value);
    case 'rows':
      return Array.isArray(value) && value.every((item) => rowFits(field, item));
    case 'pairs':
      return isGroup(value) && Object.entries(value).every(pairFits);
    case 'lines':
      return (Array.isArray(value) || field.mayBeSingle === true) && [value].flat().every(isLine);
    default:
      return isText(value);
  }
}

export const rowOf = (item: unknown): Settings => (isGroup(item) ? item : { name: item });

export const variantOf = ({ pickedBy }: Rows, row: Settings): string =>
  pickedBy ? textOf(row[pickedBy]) : '';

function rowFits(rows: Rows, item: unknown): boolean {
  if (!isGroup(item)) return rows.hasShortForm && isLine(item);
  const fields = rows.variants.get(variantOf(rows, item));
  const { [rows.pickedBy ?? '']: _picked, ...rest } = item;
  return fields !== undefined && allFit(fields, rest);
}

function allFit(fields: readonly Field[], group: unknown): boolean {
  const isHeld = ([key, value]: [string, unknown]): boolean =>
    fields.some((field) => field.key === key && fits(field, value));
  return isGroup(group) && Object.entries(group).every(isHeld);
}

const isText = (value: unknown): boolean =>
  typeof value !== 'object' && !/(?![\t\n\r])[\p{Cc}\p{Cs}]/u.test(`${value as string}`);

const isLine = (value: unknown): boolean =>
  isText(value) && /^\S(.*\S)?$/.test(`${value as string}`);

const pairFits = ([name, value]: [string, unknown]): boolean =>
  isLine(name) && isLine(value) && !/:(\s|$)/.test(name);
