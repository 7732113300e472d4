import Provider, { type Client, type KoaContextWithOIDC, type UnknownObject } from 'oidc-provider';
import { valuesOf } from '../../../../claims/claims.js';
import type { Realm } from '../../../../realms/realm.js';
import { readJwtClaims } from '../../../../sts/formats/jwt-reader.js';
import { JWT_ASSERTION } from '../../../code-flow/code-flow.js';
import { applicationOf, hookStateOf } from '../hook-state.js';
import { refusingAs } from '../oauth-errors.js';
import type { Services } from '../services.js';
import { throttledSecretCheck } from './secret-throttle.js';

/**
 * The provider knows one way for each client, and no assertion but the client's own. So it is shown
 * a secret in the place of an assertion, and asks `proofCheck` about that. A form that is left as it
 * is gets the provider's refusal, for no client is registered there with `private_key_jwt`.
 */
export function withAssertionAsSecret(
  context: KoaContextWithOIDC,
  form: UnknownObject,
): UnknownObject {
  const { client_assertion: assertion, client_assertion_type: type, ...rest } = form;
  if (typeof assertion !== 'string' || type !== JWT_ASSERTION || form.client_secret) return form;
  const clientId = form.client_id || subjectOf(assertion);
  if (!clientId) return form;
  hookStateOf(context).assertion = assertion;
  return { ...rest, client_id: clientId, client_secret: 'an assertion' };
}

/** Whether a confidential client has proved who it is, at whatever endpoint. */
export function proofCheck(
  realm: Realm,
  { store, assertions }: Services,
): (client: Client, secret: string) => Promise<boolean> {
  const checkSecret = throttledSecretCheck(store);
  return async (client, secret) => {
    const context = Provider.ctx!;
    const { assertion } = hookStateOf(context);
    if (assertion === undefined) return checkSecret(client, secret);
    await refusingAs('invalid_client', () =>
      assertions.check(realm, applicationOf(context), assertion, context.path),
    );
    return true;
  };
}

function subjectOf(assertion: string): string | undefined {
  try {
    return valuesOf(readJwtClaims(assertion), 'sub')[0];
  } catch {
    return undefined;
  }
}
