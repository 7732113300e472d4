import { SignJWT } from 'jose';
import type { OidcIdp } from '../settings.js';

/** A signed secret is made for each use, so there is none to renew. */
export async function clientSecretOf(idp: OidcIdp): Promise<string | undefined> {
  if (!idp.secretKey) return idp.clientSecret;
  const { team, keyId, key } = idp.secretKey;
  return new SignJWT()
    .setProtectedHeader({ alg: 'ES256', kid: keyId })
    .setIssuer(team)
    .setSubject(idp.clientId)
    .setAudience(idp.issuer)
    .setIssuedAt()
    .setExpirationTime('5m')
    .sign(key);
}
