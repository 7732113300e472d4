import type { z } from 'zod';
import { EVENT_KINDS } from '../../events/event.js';
import { hashFieldOf } from '../../realms/editing/passwords.js';
import { COLLECTIONS } from '../../realms/editing/realm-files.js';
import { KEPT } from '../../realms/editing/shown.js';
import { mapValues } from '../../realms/editing/written.js';
import { type JsonSchema, jsonSchemaOf } from '../../realms/json-schema.js';
import type { RealmsFolder } from '../../realms/load-realms.js';
import { marksAt } from '../../realms/schema/marks.js';
import { schemasAt } from '../../realms/schema/walk.js';
import { OUTCOMES } from '../../trace/trace.js';
import { SPANS } from '../services/diagnosis/schemas.js';
import { API_PATH, type Operation, type QueryName, statusOf } from './operation.js';
import { DEFAULT_LIMIT, MAX_LIMIT } from './paging.js';
import { ANSWERS, ITEM_NAMES, type SchemaName } from './schemas.js';

const TEXT = { type: 'string' } as const;

const SECRET = {
  ...TEXT,
  description: `Given in clear. It reads as ${KEPT}, and writing that back keeps it.`,
};

const READY_HASH = {
  ...TEXT,
  writeOnly: true,
  description:
    'A hash that was made elsewhere, in the place of the password: Argon2, or for a stored user also bcrypt or PBKDF2.',
};

const FAILING_TESTS: JsonSchema = {
  type: 'array',
  items: TEXT,
  readOnly: true,
  description: 'Only in the answer to an edit: the tests that it made fail. It is never saved.',
};

const QUERY: Readonly<Record<QueryName, JsonSchema>> = {
  dryRun: { type: 'boolean', description: 'Save nothing, and answer 200 with the `Effect`.' },
  requireTests: { type: 'boolean', description: "Refuse an edit that fails the realm's tests." },
  report: { type: 'boolean', description: 'Answer 200 with what ended, and who was not reached.' },
  limit: { type: 'integer', minimum: 1, maximum: MAX_LIMIT, default: DEFAULT_LIMIT },
  cursor: { ...TEXT, description: 'The `next` of the page before.' },
  search: {
    ...TEXT,
    description:
      "In any case: the start of a user's username, display name or e-mail address, or parts of a peer's id, name, entity id, issuer, domains, protocol or preset.",
  },
  subject: TEXT,
  by: { ...TEXT, description: "In any case: a part of the name in an event's `by`." },
  application: TEXT,
  kind: { ...TEXT, enum: [...EVENT_KINDS] },
  since: { ...TEXT, description: 'The first day in UTC, or the first instant.' },
  until: { ...TEXT, description: 'The last day in UTC, or the instant before which to stop.' },
  trustedIdp: TEXT,
  code: { ...TEXT, description: 'An error code.' },
  outcome: { ...TEXT, enum: [...OUTCOMES] },
  span: { ...TEXT, enum: [...SPANS], default: 'day' },
};

export function openApiDocument(
  operations: readonly Operation[],
  realmsFolder: RealmsFolder,
): object {
  const paths: Record<string, object> = {};
  for (const operation of operations) {
    const { path, method } = operation;
    paths[path] = { ...paths[path], [method.toLowerCase()]: describe(operation) };
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'Crossrealm admin API',
      version: '1',
      description: 'Settings are read as they are written, so any of them may be a `${NAME}`.',
    },
    servers: [{ url: realmsFolder.brokerUrl + API_PATH }],
    security: [{ bearer: [] }],
    paths,
    components: {
      securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } },
      schemas: {
        ...fileSchemas(realmsFolder.schema),
        ...mapValues(ANSWERS, (schema) => convert(schema)),
      },
    },
  };
}

function describe(operation: Operation): object {
  const { name, method, path, summary, query = [], isConditional, takes, gives } = operation;
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, part]) => part);
  const isTagged = gives === 'Settings' || isItem(gives);
  return {
    operationId: name,
    summary,
    parameters: [
      ...inPath.map((part) => ({ name: part, in: 'path', required: true, schema: TEXT })),
      ...query.map((part) => ({
        name: part,
        in: 'query',
        required: method === 'DELETE' && QUERY[part].type !== 'boolean',
        schema: QUERY[part],
      })),
      ...(isConditional ? [{ name: 'If-Match', in: 'header', required: true, schema: TEXT }] : []),
    ],
    requestBody: takes && { required: !operation.isBodyOptional, content: asJson(takes) },
    responses: {
      [statusOf(operation)]: {
        description: 'Done.',
        headers: isTagged ? { ETag: { schema: TEXT } } : undefined,
        content: operation.streams
          ? { [operation.streams]: { schema: TEXT } }
          : gives && asJson(gives),
      },
      ...(operation.isEdit && { 200: answerToEdit(operation) }),
      ...(operation.reports && {
        200: { description: 'Done, with `report`.', content: asJson(operation.reports) },
      }),
      default: {
        description: 'Refused.',
        content: { 'application/problem+json': { schema: reference('Problem') } },
      },
    },
  };
}

/** A dry run answers 200, whatever the edit itself does. */
function answerToEdit(operation: Operation): object {
  const { gives } = operation;
  const effect = { description: 'The effect, with `dryRun`.', content: asJson('Effect') };
  if (!gives || statusOf(operation) !== 200) return effect;
  const done = typeof gives === 'string' ? reference(gives) : convert(gives as z.ZodType);
  return {
    description: 'Done; or the effect, with `dryRun`.',
    headers: { ETag: { schema: TEXT } },
    content: { 'application/json': { schema: { anyOf: [done, reference('Effect')] } } },
  };
}

function asJson(body: NonNullable<Operation['gives']>): object {
  if (typeof body === 'string') return { 'application/json': { schema: reference(body) } };
  return { 'application/json': { schema: '_zod' in body ? convert(body) : pageOf(body[0]) } };
}

function pageOf(name: SchemaName): JsonSchema {
  const entry: JsonSchema = {
    type: 'object',
    properties: { id: TEXT, etag: TEXT, value: reference(name) },
    required: ['id', 'etag', 'value'],
  };
  return {
    type: 'object',
    properties: {
      items: { type: 'array', items: isItem(name) ? entry : reference(name) },
      next: { ...TEXT, description: 'The cursor of the next page. Absent on the last.' },
    },
    required: ['items'],
  };
}

function fileSchemas(file: z.ZodType): Record<string, JsonSchema> {
  const settings = convert(file);
  const items = COLLECTIONS.map((collection): [string, JsonSchema] => {
    delete settings.properties?.[collection];
    const [item] = schemasAt(schemasAt([file], collection), 0);
    const json = convert(item as z.ZodType);
    const { properties = {} } = json;
    for (const name of Object.keys(properties))
      if (marksAt([item!], name).has('hashed')) properties[hashFieldOf(name)] = READY_HASH;
    properties.failingTests = FAILING_TESTS;
    return [ITEM_NAMES[collection], json];
  });
  Object.assign(settings.properties ?? {}, { failingTests: FAILING_TESTS });
  return { Settings: settings, ...Object.fromEntries(items) };
}

function convert(schema: z.ZodType): JsonSchema {
  const { $schema: _dialect, ...json } = jsonSchemaOf(schema, { secret: SECRET });
  return json;
}

const isItem = (name: unknown): boolean => Object.values<unknown>(ITEM_NAMES).includes(name);

const reference = (name: SchemaName): JsonSchema => ({ $ref: `#/components/schemas/${name}` });
