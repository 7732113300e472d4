import { z } from 'zod';
import { formatDuration } from '../../../realms/json-schema.js';
import { marksAt } from '../../../realms/schema/marks.js';
import { condition, count, flag, namesFiles, values } from '../../../realms/schema/values.js';
import { formsOf, layersOf, type Schemas, schemasAt } from '../../../realms/schema/walk.js';
import { labelOf } from './labels.js';

/** Settings as an admin is shown them, or gives them. */
export type Settings = Readonly<Record<string, unknown>>;

interface Labelled {
  /** The setting's name in its group. */
  readonly key: string;
  readonly label: string;
  readonly hint?: string;
  /** What holds where nothing is written: the preset's value, or else the default. */
  readonly fallback?: unknown;
}

/** One control. */
export interface Leaf extends Labelled {
  readonly kind: 'text' | 'expression' | 'secret' | 'flag' | 'choice' | 'lines' | 'pairs';
  readonly choices?: readonly string[];
  /** A document may stand in the place of a file's name. */
  readonly pastes?: 'metadata' | 'certificate' | 'keys';
  readonly namesFile?: boolean;
  /** A list of one is written as that one. */
  readonly mayBeSingle?: boolean;
}

export interface FieldGroup extends Labelled {
  readonly kind: 'group';
  readonly fields: readonly Field[];
}

/** A list of groups. */
export interface Rows extends Labelled {
  readonly kind: 'rows';
  /** The setting that says which fields a row has, where rows differ. */
  readonly pickedBy?: string;
  /** By the value of that setting, or else under `''`. */
  readonly variants: ReadonlyMap<string, readonly Field[]>;
  /** A row with nothing but a name may be written as that name. */
  readonly hasShortForm: boolean;
}

export type Field = Leaf | FieldGroup | Rows;

type Form = z.core.$ZodType;

const TEXT_TYPES = new Set(['string', 'number', 'enum', 'literal', 'template_literal']);
const ROW_ORDER = ['name', 'as', 'required', 'type'];

/** By a list's name: the field for an item that is a text, where its other items have no `name`. */
const BARE_NAMES = new Map<string, Leaf[]>([
  ['delegates', [{ kind: 'text', key: 'name', label: 'Subject' }]],
]);

const isText = (form: Form): boolean =>
  form === flag || form === count || TEXT_TYPES.has(form._zod.def.type);
const areTexts = (forms: Schemas): boolean => forms.length > 0 && forms.every(isText);
const isObject = (form: Form): form is z.ZodObject => form instanceof z.ZodObject;

/** A field for each setting of the group that one can hold. */
export function fieldsOf(group: Schemas, preset: Settings = {}): Field[] {
  return keysOf(group).flatMap((key) => {
    const field = fieldAt(group, key);
    return field ? [{ ...field, fallback: preset[key] ?? field.fallback }] : [];
  });
}

function keysOf(group: Schemas): string[] {
  const objects = formsOf(group).filter(isObject);
  return [...new Set(objects.flatMap(({ shape }) => Object.keys(shape)))];
}

/** A group has fields for all of its settings or for none, so that it is given in one place. */
function allFieldsOf(group: Schemas, parent: string, but?: string): Field[] | undefined {
  const keys = keysOf(group).filter((key) => key !== but);
  const fields = keys.flatMap((key) => fieldAt(group, key, parent) ?? []);
  return fields.length === keys.length ? fields : undefined;
}

function fieldAt(group: Schemas, key: string, parent?: string): Field | undefined {
  // A control's name is its path, with dots between the steps.
  if (!/^[A-Za-z]\w*$/.test(key)) return undefined;
  const setting = schemasAt(group, key);
  const [forms, items] = [formsOf(setting), formsOf(schemasAt(setting, 0))];
  const own = { key, label: labelOf(key, parent), hint: hintIn(setting) };
  if (marksAt(group, key).has('secret'))
    return areTexts(forms) ? { ...own, kind: 'secret' } : undefined;

  const common = { ...own, fallback: defaultOf(setting) };
  const namesFile = layersOf(setting).some(namesFiles);
  const pastes = namesFile ? pastedInto(key) : undefined;
  const leaf = { ...common, namesFile, pastes };
  if (areTexts(forms)) return { ...leaf, kind: kindOf(setting), choices: choicesIn(forms) };
  if (areTexts(items))
    return { ...leaf, kind: 'lines', choices: choicesIn(items), mayBeSingle: forms.some(isText) };
  if (items.some(isObject)) return rowsOf(common, schemasAt(setting, 0));
  if (forms.length !== 1) return undefined;
  if (forms[0] instanceof z.ZodRecord)
    return areTexts(formsOf(schemasAt(setting, ''))) ? { ...leaf, kind: 'pairs' } : undefined;
  const fields = forms.every(isObject) && allFieldsOf(setting, key);
  return fields ? { ...common, kind: 'group', fields } : undefined;
}

function pastedInto(key: string): Leaf['pastes'] {
  if (key === 'jwks') return 'keys';
  return /certificate/i.test(key) ? 'certificate' : undefined;
}

function rowsOf(common: Labelled, item: Schemas): Rows | undefined {
  const union = layersOf(item).find((layer) => layer instanceof z.ZodDiscriminatedUnion);
  const pickedBy = union?.def.discriminator;
  const objects = formsOf(item).filter(isObject);
  const hasShortForm = formsOf(item).some(isText);
  if (!pickedBy && objects.length > 1) return undefined;
  const isNameless = hasShortForm && !keysOf(item).includes('name');
  const bare = isNameless ? BARE_NAMES.get(common.key) : [];
  if (!bare) return undefined;
  const rank = ({ key }: Field): number => ROW_ORDER.indexOf(key) + 1 || ROW_ORDER.length + 1;
  const variants = new Map<string, Field[]>();
  for (const object of objects) {
    const [name = ''] = (pickedBy && choicesIn(formsOf(schemasAt([object], pickedBy)))) || [];
    const own = allFieldsOf([object], common.key, pickedBy);
    if (!own) return undefined;
    const fields = [...bare, ...own];
    variants.set(name, hasShortForm ? fields.toSorted((a, b) => rank(a) - rank(b)) : fields);
  }
  return { ...common, kind: 'rows', pickedBy, variants, hasShortForm };
}

function kindOf(setting: Schemas): Leaf['kind'] {
  const forms = formsOf(setting);
  if (forms.every((form) => form === flag)) return 'flag';
  if (choicesIn(forms)) return 'choice';
  const isCel = ({ _zod: { def } }: Form): boolean => def === condition.def || def === values.def;
  return layersOf(setting).some(isCel) ? 'expression' : 'text';
}

function choicesIn(forms: Schemas): string[] | undefined {
  const isChoice = (form: Form): boolean =>
    form instanceof z.ZodEnum || form instanceof z.ZodLiteral;
  if (!forms.every(isChoice)) return undefined;
  return forms.flatMap((form) => [...(form._zod.values ?? [])].map(String));
}

function hintIn(setting: Schemas): string | undefined {
  return layersOf(setting)
    .map((layer) => (layer as z.ZodType).description)
    .find(Boolean);
}

/** As it would be written. */
function defaultOf(setting: Schemas): unknown {
  const value: unknown = layersOf(setting).find(
    (layer) => layer instanceof z.ZodDefault || layer instanceof z.ZodPrefault,
  )?.def.defaultValue;
  if (typeof value !== 'number') return value;
  const takesDuration = (form: Form): boolean =>
    form instanceof z.ZodString && form.safeParse('1s').success && !form.safeParse('s').success;
  return formsOf(setting).some(takesDuration) ? formatDuration(value) : value;
}
