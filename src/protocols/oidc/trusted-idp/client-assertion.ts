import { SignJWT } from 'jose';
import { randomId } from '../../../base/text/secrets.js';
import { jwsAlgorithm, type KeyPair } from '../../../keys/key-pair.js';
import type { OidcIdp } from '../settings.js';
import type { Server } from './openid-providers.js';

/**
 * OpenID Connect Core 9. It goes to the token endpoint alone, so a provider that names another's
 * endpoint as its own never gets to see an assertion that is good there.
 */
export function clientAssertionFor(
  { clientId, clientKey, clientKeyId, assertionAudience }: OidcIdp,
  server: Server,
  realmKey: KeyPair,
): Promise<string> {
  const key = clientKey ?? realmKey;
  return new SignJWT()
    .setProtectedHeader({
      alg: jwsAlgorithm(key),
      typ: 'JWT',
      kid: clientKey ? clientKeyId : key.id,
      // Entra ID and AD FS find a certificate by its thumbprint.
      x5t: Buffer.from(key.certificate.fingerprint.replaceAll(':', ''), 'hex').toString(
        'base64url',
      ),
      'x5t#S256': key.id,
    })
    .setIssuer(clientId)
    .setSubject(clientId)
    .setAudience(assertionAudience === 'issuer' ? server.issuer : server.token_endpoint)
    .setJti(randomId())
    .setIssuedAt()
    .setNotBefore('-1m')
    .setExpirationTime('5m')
    .sign(key.privateKey);
}
