import { parse } from 'node:querystring';
import type { UnknownObject } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import { checkCount, checkLength } from '../../../base/http/parameters.js';
import { OAuthRefusal } from './oauth-errors.js';

/** Each is a token, which may be as large as a message. None is stored but a pushed `request`. */
const MESSAGES = new Set([
  'access_token',
  'actor_token',
  'assertion',
  'client_assertion',
  'id_token_hint',
  'request',
  'subject_token',
  'token',
]);

/** oidc-provider reads its parameters itself, and has no limits on them. */
export function checkQuery(url: string): void {
  const start = url.indexOf('?');
  if (start < 0) return;
  const query = url.slice(start + 1);
  checkCount(query.split('&').length);
  check(parse(query));
}

export function checkedForm(form: UnknownObject): UnknownObject {
  try {
    check(form);
    return form;
  } catch (error) {
    throw error instanceof Refusal ? new OAuthRefusal('invalid_request', error) : error;
  }
}

function check(parameters: UnknownObject): void {
  checkCount(Object.values(parameters).flat().length);
  for (const [name, values] of Object.entries(parameters))
    if (!MESSAGES.has(name)) for (const value of [values].flat()) checkLength(name, String(value));
}
