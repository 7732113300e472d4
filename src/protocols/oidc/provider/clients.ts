import type { ClientMetadata } from 'oidc-provider';
import type { Realm } from '../../../realms/realm.js';
import { JWE_HEADER } from '../../../sts/formats/jwe.js';
import type { OidcApplication } from '../settings.js';

export function oidcApplication(
  realm: Realm,
  clientId: string | undefined,
): OidcApplication | undefined {
  const application = realm.applications.get(clientId ?? '');
  return application?.protocol === 'oidc' ? (application as OidcApplication) : undefined;
}

/** An application, as oidc-provider describes a client. */
export function clientMetadata(application: OidcApplication): ClientMetadata {
  const { id, clientSecret, replyUrls, grants, responseTypes, encryptionCertificate } = application;
  const isImplicit = responseTypes.some((type) => type !== 'code');
  return {
    client_id: id,
    client_secret: clientSecret,
    token_endpoint_auth_method: clientSecret ? 'client_secret_basic' : 'none',
    redirect_uris: replyUrls,
    response_types: responseTypes,
    grant_types: isImplicit ? [...grants, 'implicit'] : grants,
    require_auth_time: true,
    ...(encryptionCertificate && {
      id_token_encrypted_response_alg: JWE_HEADER.alg,
      id_token_encrypted_response_enc: JWE_HEADER.enc,
      jwks: {
        keys: [{ ...encryptionCertificate.publicKey.export({ format: 'jwk' }), use: 'enc' }],
      },
    }),
  };
}
