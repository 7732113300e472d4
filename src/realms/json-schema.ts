import { z } from 'zod';
import { DAY, HOUR, MINUTE, SECOND } from '../base/text/time.js';
import { marksAt } from './schema/marks.js';
import { count, duration, flag } from './schema/values.js';

export type JsonSchema = z.core.JSONSchema.BaseSchema;

const VARIABLE: JsonSchema = { type: 'string', pattern: '\\$\\{' };

interface Options {
  readonly adjust?: (node: JsonSchema) => void;
  /** Stands in the place of each secret's own schema. */
  readonly secret?: JsonSchema;
}

/** The settings as JSON has them, with real booleans and numbers, and with their defaults. */
export function jsonSchemaOf(schema: z.ZodType, { adjust, secret }: Options = {}): JsonSchema {
  const json = z.toJSONSchema(schema, {
    io: 'input',
    override: ({ zodSchema, jsonSchema }) => {
      describe(zodSchema, jsonSchema);
      if (secret) replaceSecrets(zodSchema, jsonSchema, secret);
    },
  });
  for (const node of nodesOf(json)) {
    allowPreset(node);
    adjust?.(node);
  }
  return json;
}

/** For editors, which read `007` as a number and know nothing of variables. */
export function editorSchemaOf(schema: z.ZodType): JsonSchema {
  const adjust = (node: JsonSchema): void => {
    const { type, description, default: byDefault, ...rules } = node;
    if (type !== 'string' && type !== 'boolean' && type !== 'integer') return;
    const isChoice = rules.enum !== undefined || rules.const !== undefined;
    const asNumber: JsonSchema[] =
      type === 'string' && (!isChoice || rules.const === '1') ? [{ type: 'number' }] : [];
    const asWord: JsonSchema[] =
      type === 'string' && !isChoice && !rules.pattern ? [{ type: 'boolean' }] : [];
    // A constant picks one of several forms, so it must stay as narrow as it is.
    if (rules.const !== undefined && asNumber.length === 0) return;
    for (const key of Object.keys(node)) delete node[key];
    Object.assign(node, {
      description,
      default: byDefault,
      anyOf: [{ type, ...rules }, ...asNumber, ...asWord, VARIABLE],
    });
  };
  return jsonSchemaOf(schema, { adjust });
}

function replaceSecrets(
  group: z.core.$ZodType,
  { properties = {} }: JsonSchema,
  by: JsonSchema,
): void {
  if (!(group instanceof z.ZodObject)) return;
  for (const name of Object.keys(properties))
    if (marksAt([group], name).has('secret')) properties[name] = by;
}

function describe(schema: z.core.$ZodTypes, json: JsonSchema): void {
  const inner = innermost(schema);
  if (inner === flag) json.type = 'boolean';
  if (inner === count) Object.assign(json, { type: 'integer', minimum: 1, pattern: undefined });
  const { def } = schema._zod;
  if (def.type === 'default')
    json.default = takesDuration(inner)
      ? formatDuration(Number(def.defaultValue))
      : def.defaultValue;
}

function takesDuration(schema: z.core.$ZodType): boolean {
  return schema instanceof z.ZodUnion ? schema.options.includes(duration) : schema === duration;
}

function innermost(schema: z.core.$ZodType): z.core.$ZodType {
  const { def } = schema._zod;
  const inner = 'innerType' in def ? (def.innerType as z.core.$ZodType) : schema._zod.parent;
  return inner && schema !== flag && schema !== count && schema !== duration
    ? innermost(inner)
    : schema;
}

export function formatDuration(value: number): string {
  const units = Object.entries({ d: DAY, h: HOUR, m: MINUTE, s: SECOND });
  const [unit, size] = units.find(([, length]) => value % length === 0) ?? ['s', SECOND];
  return `${value / size}${unit}`;
}

/** A preset can give any setting but the id, and so the protocol too. */
function allowPreset(node: JsonSchema): void {
  const forms = node.oneOf?.filter((form) => form.properties?.protocol) ?? [];
  if (forms.length === 0) return;
  for (const form of forms.filter(({ properties }) => properties?.preset)) {
    form.anyOf = [{ required: form.required }, { required: ['id', 'preset'] }];
    delete form.required;
  }
  node.anyOf = node.oneOf;
  delete node.oneOf;
}

/** Every schema in this one, each once. */
function nodesOf(
  node: JsonSchema | boolean | undefined,
  found = new Set<JsonSchema>(),
): Set<JsonSchema> {
  if (typeof node !== 'object' || found.has(node)) return found;
  found.add(node);
  const { properties = {}, items = [], anyOf = [], oneOf = [], additionalProperties } = node;
  for (const child of [
    ...Object.values(properties),
    ...[items].flat(),
    ...anyOf,
    ...oneOf,
    additionalProperties,
  ])
    nodesOf(child, found);
  return found;
}
