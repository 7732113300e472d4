import { errors } from 'oidc-provider';
import { mismatch, Refusal } from '../../../base/errors/refusal.js';
import { publicDescription } from '../../../base/http/pages.js';

/** One of our refusals, under the name that OAuth has for it. */
export class OAuthRefusal extends errors.OIDCProviderError {
  constructor(
    name: string,
    readonly refusal: Refusal,
  ) {
    super(statusOf(name, refusal), name);
    this.error_description = publicDescription(refusal);
  }
}

/** RFC 6749, 5.2 */
function statusOf(name: string, { status }: Refusal): number {
  if (status === 429) return status;
  return name === 'invalid_client' ? 401 : 400;
}

/** Gives this name to whatever the work refuses. A fault of our own stays what it is. */
export async function refusingAs<T>(name: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof Refusal && error.status < 500 ? new OAuthRefusal(name, error) : error;
  }
}

/** The client has asked for something that its settings lack. */
export function notAllowed(
  what: 'grant' | 'resource',
  allowed: readonly string[],
  asked: string,
): Refusal {
  const { code, detail } = mismatch('request_invalid', what, allowed, asked);
  const message = what === 'grant' ? 'client.lacksGrant' : 'client.lacksResource';
  return new Refusal(code, detail, message).because(`${what}_not_allowed`);
}
