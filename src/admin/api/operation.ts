import type { z } from 'zod';
import { Refusal } from '../../base/errors/refusal.js';
import type { Answer } from '../../base/http/answer.js';
import type { Parameters } from '../../base/http/parameters.js';
import type { Admin } from '../access/admin.js';
import type { SchemaName } from './schemas.js';

export const API_PATH = '/admin/api';

/** A request whose admin is known. */
export interface Call {
  readonly admin: Admin;
  /** The path's `{realm}`, `{id}` and `{part}`. */
  readonly realm: string;
  readonly id: string;
  readonly part: string;
  readonly query: Parameters;
  readonly body: unknown;
  readonly etag?: string;
}

export interface Result {
  readonly body?: unknown;
  readonly etag?: string;
  /** The id of what was made, below the request's path. */
  readonly created?: string;
  /** In the place of all these, for an operation that `streams`. */
  readonly answer?: Answer;
  /** In the place of the operation's own. */
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string>>;
}

export type QueryName =
  | 'dryRun'
  | 'requireTests'
  | 'report'
  | 'limit'
  | 'cursor'
  | 'by'
  | 'search'
  | 'subject'
  | 'application'
  | 'kind'
  | 'since'
  | 'until'
  | 'trustedIdp'
  | 'code'
  | 'outcome'
  | 'span';

/** One line of the API. Both the routing and the OpenAPI document are made from these. */
export interface Operation {
  readonly name: string;
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  readonly path: string;
  readonly summary: string;
  readonly query?: readonly QueryName[];
  readonly isConditional?: boolean;
  /** It saves nothing before `submitForReview`, and so can be a dry run. */
  readonly isEdit?: boolean;
  readonly takes?: SchemaName | z.ZodType;
  /** No body then stands for an empty object. */
  readonly isBodyOptional?: boolean;
  /** Absent: 204. A name in a list: a page of these. */
  readonly gives?: SchemaName | readonly [SchemaName] | z.ZodType;
  /** What it gives under `?report=true`, with 200. */
  readonly reports?: z.ZodType;
  /** The media type of what it gives, where that is not JSON. */
  readonly streams?: string;
  readonly isCreation?: boolean;
  run(call: Call): Promise<Result | void>;
}

/** A provider of some of the API. `OPERATION_GROUPS` lists them. */
export interface OperationGroup {
  readonly operations: readonly Operation[];
}

export const statusOf = ({ isCreation, gives, streams }: Operation): number =>
  isCreation ? 201 : gives || streams ? 200 : 204;

/** A mistyped `dryRun` must not save. */
export function isOn(query: Parameters, name: QueryName): boolean {
  const value = new URLSearchParams(query.encoded).get(name) ?? 'false';
  if (value === 'true' || value === 'false') return value === 'true';
  throw new Refusal('request_invalid', `${name} must be true or false`);
}

/** The values of the template's `{names}`, if the path's segments fit it. */
export function match(
  template: string,
  segments: readonly string[],
): Record<string, string> | undefined {
  const parts = template.split('/');
  const fits = (part: string, at: number): boolean =>
    part.startsWith('{') ? segments[at] !== '' : part === segments[at];
  if (parts.length !== segments.length || !parts.every(fits)) return undefined;
  return Object.fromEntries(
    parts.flatMap((part, at) => (part.startsWith('{') ? [[part.slice(1, -1), segments[at]!]] : [])),
  );
}
