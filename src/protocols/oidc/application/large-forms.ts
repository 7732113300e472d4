import { parse, type ParsedUrlQuery } from 'node:querystring';
import type { Request } from 'express';
import type { KoaContextWithOIDC } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import { bodyOf } from '../../../base/http/parameters.js';
import { paced } from '../../../base/time/slow-lane.js';
import { hookStateOf } from './hook-state.js';
import { OAuthRefusal } from './oauth-errors.js';

const PROVIDERS_LIMIT = 56 * 1024;

/** A request for a token may hold an assertion, which is as large as any form's. */
export async function readLargeForms(
  context: KoaContextWithOIDC,
  next: () => Promise<void>,
): Promise<void> {
  const isLarge = (context.request.length ?? Infinity) > PROVIDERS_LIMIT;
  if (context.path === '/token' && isLarge && context.is('application/x-www-form-urlencoded')) {
    hookStateOf(context).form = await formOrRefusal(context.req as Request);
    delete context.req.headers['content-type'];
  }
  await next();
}

/** Called inside the provider, which answers and logs a refusal like one of its own. */
export function largeFormOf(context: KoaContextWithOIDC): ParsedUrlQuery | undefined {
  const { form } = hookStateOf(context);
  if (form instanceof Refusal) throw new OAuthRefusal('invalid_request', form);
  return form;
}

async function formOrRefusal(request: Request): Promise<ParsedUrlQuery | Refusal> {
  try {
    const encoded = (await bodyOf(request)).toString();
    // A form that came in chunks may be small after all.
    return encoded.length > PROVIDERS_LIMIT ? await paced(() => parse(encoded)) : parse(encoded);
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
