import { z } from 'zod';
import { isUrl } from '../schema/file-or-url.js';
import { marksAt } from '../schema/marks.js';
import { count, flag, namesFiles } from '../schema/values.js';
import { formsOf, layersOf, type Schemas, schemasAt } from '../schema/walk.js';
import { looksLikeFileName, looksLikeSecret } from '../secret-shapes.js';
import { fillVariables, hasVariable } from '../variables.js';
import { isGroup, mapValues, type Written } from './written.js';

/** Stands for a secret. Written back, it keeps that secret. */
export const KEPT = '********';

export type Shown = string | number | boolean | null | Shown[] | { [name: string]: Shown };

type IsFile = (name: string) => boolean;

/** With no default, it tells nothing of the secret. */
export const isBareVariable = (value: unknown): boolean =>
  typeof value === 'string' && /^\$\{[A-Za-z_]\w*\}$/.test(value);

const hide = (value: Written): Shown => (value === null || isBareVariable(value) ? value : KEPT);

/** What an admin may see of a value that one of these schemas describes. */
export function show(value: Written, schemas: Schemas, isFile: IsFile = () => false): Shown {
  // What no schema knows may be a secret in the wrong place.
  if (schemas.length === 0 || value === null) return hide(value);
  if (Array.isArray(value)) return value.map((item) => show(item, schemasAt(schemas, 0), isFile));
  if (isGroup(value))
    return mapValues(value, (item, name) =>
      marksAt(schemas, name).has('secret')
        ? hide(item)
        : show(item, schemasAt(schemas, name), isFile),
    );
  if (isMisplaced(value, schemas, isFile)) return hide(value);
  const forms = formsOf(schemas);
  const typed = [flag, count].find((schema) => forms.includes(schema));
  return typed?.safeParse(value).data ?? value;
}

/** A value that is not what its setting takes may be a secret that was pasted there. */
function isMisplaced(value: string, schemas: Schemas, isFile: IsFile): boolean {
  // With its variables' defaults, which are all that it gives away of them.
  const text = fillVariables(value, {}, () => undefined);
  if (looksLikeSecret(value) || looksLikeSecret(text)) return true;
  if (hasVariable(value) && !value.includes(':-')) return false;
  if (!hasVariable(value) && !formsOf(schemas).some((form) => takes(form, text))) return true;
  if (!layersOf(schemas).some(namesFiles)) return false;
  return !(isUrl(text) || looksLikeFileName(text) || isFile(text));
}

function takes(form: z.core.$ZodType, text: string): boolean {
  try {
    return z.safeParse(form, text).success;
  } catch {
    // An embedder's check may be asynchronous, and is then not asked.
    return true;
  }
}
