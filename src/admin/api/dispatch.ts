import type { Request } from 'express';
import { Refusal } from '../../base/errors/refusal.js';
import { Answer } from '../../base/http/answer.js';
import { bodyOf, queryOf } from '../../base/http/parameters.js';
import { decodeText } from '../../base/text/decode.js';
import type { Admin } from '../access/admin.js';
import { API_PATH, match, type Operation, statusOf } from './operation.js';

export async function dispatch(
  operations: readonly Operation[],
  admin: Admin,
  request: Request,
): Promise<Answer> {
  const { operation, realm = '', id = '', part = '' } = route(operations, request);
  const query = queryOf(request);
  // A mistyped filter would otherwise widen the answer without a word.
  const known: readonly string[] = operation.query ?? [];
  if ([...new URLSearchParams(query.encoded).keys()].some((name) => !known.includes(name)))
    throw new Refusal('request_invalid', `the parameters here are: ${known.join(', ') || 'none'}`);

  const isLeftOut = operation.isBodyOptional && (await bodyOf(request)).length === 0;
  const body = isLeftOut ? {} : operation.takes && (await jsonOf(request));
  const result = await operation.run({
    admin,
    realm,
    id,
    part,
    query,
    body,
    etag: etagOf(request),
  });
  return new Answer((response) => {
    response.status(statusOf(operation));
    if (result?.etag) response.set('ETag', result.etag);
    // Relative to the request, so that it holds behind any proxy.
    if (result?.created)
      response.set(
        'Location',
        `${operation.path.split('/').at(-1)}/${encodeURIComponent(result.created)}`,
      );
    if (result) response.json(result.body);
    else response.end();
  });
}

function route(
  operations: readonly Operation[],
  request: Request,
): { operation: Operation; realm?: string; id?: string; part?: string } {
  const segments = request.path.slice(API_PATH.length).split('/').map(decodeURIComponent);
  const here = operations.filter(({ path }) => match(path, segments));
  if (here.length === 0) throw new Refusal('not_found', `see ${API_PATH}/openapi.json`);
  const operation = here.find(({ method }) => method === request.method.replace('HEAD', 'GET'));
  if (operation) return { ...match(operation.path, segments), operation };
  const allowed = here.map(({ method }) => method).join(', ');
  request.res?.set('Allow', allowed);
  throw new Refusal('method_not_allowed', `the methods here are: ${allowed}`);
}

async function jsonOf(request: Request): Promise<unknown> {
  if (!request.is('application/json'))
    throw new Refusal('media_type_unsupported', 'send a body of the type application/json');
  const bytes = await bodyOf(request);
  try {
    return JSON.parse(decodeText(bytes));
  } catch {
    // The parser's message quotes the body, which may hold a secret.
    throw new Refusal('request_invalid', 'the body is not valid JSON');
  }
}

/** A proxy that compresses marks tags as weak. `*` names no version, and so counts as none. */
function etagOf({ headers }: Request): string | undefined {
  const etag = headers['if-match']?.replace(/^W\//, '');
  return etag === '*' ? undefined : etag;
}
