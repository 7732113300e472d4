import type { ClientMetadata, JWK } from 'oidc-provider';
import { randomId } from '../../../base/text/secrets.js';
import type { Peers } from '../../../peers/peers.js';
import type { Realm } from '../../../realms/realm.js';
import { JWE_HEADER } from '../../../sts/formats/jwe.js';
import type { OidcApplication } from '../settings.js';

/** From the names in a realm file to those on the wire. */
export const GRANT_TYPES: Record<OidcApplication['grants'][number], string> = {
  authorization_code: 'authorization_code',
  refresh_token: 'refresh_token',
  device_code: 'urn:ietf:params:oauth:grant-type:device_code',
  client_credentials: 'client_credentials',
  token_exchange: 'urn:ietf:params:oauth:grant-type:token-exchange',
  saml_bearer: 'urn:ietf:params:oauth:grant-type:saml2-bearer',
  jwt_bearer: 'urn:ietf:params:oauth:grant-type:jwt-bearer',
};

const UNUSED_SECRET = randomId();

/** The application with this client id, enabled or not. */
export async function findClient(
  peers: Peers,
  realm: Realm,
  clientId: string | undefined,
): Promise<OidcApplication | undefined> {
  const application = clientId ? await peers.applications.withId(realm, clientId) : undefined;
  return application?.protocol === 'oidc' ? (application as OidcApplication) : undefined;
}

/** An application, as oidc-provider describes a client. */
export function clientMetadata(
  application: OidcApplication,
  signingKeys: JWK[] = [],
): ClientMetadata {
  const { id, isPublic, replyUrls, grants, responseTypes, encryptionCertificate } = application;
  const forEncryption = encryptionCertificate?.publicKey.export({ format: 'jwk' });
  const keys = [...signingKeys, ...(forEncryption ? [{ ...forEncryption, use: 'enc' }] : [])];
  return {
    client_id: id,
    // We check each proof ourselves. The provider gets no secret, so it can never take a hash for a key.
    client_secret: isPublic ? undefined : UNUSED_SECRET,
    token_endpoint_auth_method: isPublic ? 'none' : 'client_secret_basic',
    redirect_uris: replyUrls,
    response_types: responseTypes,
    // The provider adds `implicit` where a response type needs it. Named here, it would rule out
    // http on loopback, which is the only http that the realm file allows.
    grant_types: grants.map((grant) => GRANT_TYPES[grant]),
    ...(encryptionCertificate && {
      id_token_encrypted_response_alg: JWE_HEADER.alg,
      id_token_encrypted_response_enc: JWE_HEADER.enc,
    }),
    ...(keys.length > 0 && { jwks: { keys } }),
    dpop_bound_access_tokens: application.dpop === 'required',
  };
}
