import { decodeProtectedHeader } from 'jose';
import type { JWK, KoaContextWithOIDC } from 'oidc-provider';
import { Refusal } from '../../../../base/errors/refusal.js';
import type { Realm } from '../../../../realms/realm.js';
import { verifiedJwt } from '../../../../sts/incoming-gate.js';
import type { OidcApplication } from '../../settings.js';
import type { ClientKeys } from '../client-proof/client-keys.js';
import { OAuthRefusal } from '../oauth-errors.js';

const ROUTES = ['authorization', 'pushed_authorization_request', 'device_authorization'];

/**
 * RFC 9101. The provider checks a request object by the keys in its client's metadata, and takes only
 * one with the right `kid`, which a certificate lacks. So the signature is first checked as any other
 * is, with its rules on strength and rollover, and the keys are then lent under the name it uses.
 */
export async function keysForRequestObject(
  context: KoaContextWithOIDC,
  realm: Realm,
  application: OidcApplication,
  clientKeys: ClientKeys,
): Promise<JWK[]> {
  const { request } = context.oidc.body ?? context.query;
  if (typeof request !== 'string' || !request || !ROUTES.includes(context.oidc.route)) return [];
  if (!application.jwks) throw invalid(`${application.id} has no jwks`);
  const trust = clientKeys.own(realm, application);
  await verifiedJwt(request, trust, []).catch((error: unknown) => {
    throw error instanceof Refusal && error.status < 500 ? invalid(error.detail) : error;
  });
  const { kid } = decodeProtectedHeader(request);
  return (await trust.keys(() => [])).map((key) => ({
    ...key.export({ format: 'jwk' }),
    kid,
    use: 'sig',
  }));
}

function invalid(detail: string): Error {
  return new OAuthRefusal('invalid_request_object', new Refusal('request_object_invalid', detail));
}
