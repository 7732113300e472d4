import { MAX_BODY_BYTES } from '../../../base/http/parameters.js';
import { invalid, InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { isGroup } from '../../../realms/editing/written.js';
import type { Field, Leaf, Settings } from './fields.js';
import { isCertificate, variantOf } from './texts.js';

type Keep = (kind: NonNullable<Leaf['pastes']>, content: string) => Promise<string>;

/** Anything else is a file's name or a URL. */
const IS_DOCUMENT = {
  metadata: (text: string) => text.includes('<'),
  certificate: isCertificate,
  keys: (text: string) => text.startsWith('{') || isCertificate(text),
};

/** The same bound as by the API. */
export function checkFitsInForm(name: string, pasted: string): void {
  if (Buffer.byteLength(pasted) <= MAX_BODY_BYTES) return;
  throw invalid(
    [name],
    "is larger than 1 MB; give its URL instead, or put it into the realm's folder and name that file",
  );
}

/** The settings, with the name of a file in the place of each pasted document. */
export async function withFiles(
  fields: readonly Field[],
  settings: Settings,
  keep: Keep,
  prefix = '',
): Promise<Settings> {
  const result = { ...settings };
  for (const field of fields.filter(({ key }) => Object.hasOwn(settings, key)))
    result[field.key] = await filed(field, settings[field.key], keep, prefix + field.key);
  return result;
}

async function filed(field: Field, value: unknown, keep: Keep, name: string): Promise<unknown> {
  if (Array.isArray(value)) {
    const isRows = field.kind === 'rows';
    const items = [];
    for (const [at, item] of value.entries())
      items.push(await filed(field, item, keep, isRows ? `${name}.${at}` : name));
    return 'pastes' in field && field.pastes ? [...new Set(items)] : items;
  }
  if (field.kind === 'group' || field.kind === 'rows') {
    if (!isGroup(value)) return value;
    const fields =
      field.kind === 'group' ? field.fields : field.variants.get(variantOf(field, value));
    return withFiles(fields ?? [], value, keep, `${name}.`);
  }
  if (!field.pastes || typeof value !== 'string') return value;
  if (!IS_DOCUMENT[field.pastes](value)) return value;
  checkFitsInForm(name, value);
  return keep(field.pastes, value).catch((error: unknown) => {
    if (!(error instanceof InvalidEdit)) throw error;
    throw new InvalidEdit(error.faults.map(({ message }) => ({ field: name, message })));
  });
}
