import { Refusal } from '../errors/refusal.js';
import { randomId, sameSecret } from '../text/secrets.js';
import type { Parameters } from './parameters.js';

/** The token, with an ending that tells one showing of a page from another. */
export const forOnePage = (token: string): string => `${token}.${randomId()}`;

export function checkCsrf(form: Parameters, expected: string): void {
  const [token = ''] = (form.get('csrf') ?? '').split('.');
  if (sameSecret(token, expected)) return;
  throw new Refusal('csrf_failed', "the form's csrf field is missing or wrong");
}
