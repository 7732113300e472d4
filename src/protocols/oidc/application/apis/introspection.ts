import type { AdapterPayload } from 'oidc-provider';
import type { Realm } from '../../../../realms/realm.js';
import type { Release } from '../../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../../settings.js';
import { askedPartOf } from '../asked-claims/asked-part.js';
import type { OpenGrant } from '../grants.js';
import { accessTokenIssuerOf } from '../issuer.js';
import { claimsOf } from '../token-contents.js';
import { type AccessTokens, isApiOf } from './access-tokens.js';
import { notMeantFor } from './exchanged-jwts.js';

/** RFC 7662, 2.2. Refuses a token that is inactive, or that the caller may not ask about. */
export async function describeAccessToken(
  realm: Realm,
  caller: OidcApplication,
  text: string,
  tokens: AccessTokens,
): Promise<object> {
  const found = await tokens.find(text);
  const { clientId, accountId, aud, iat, exp, jti, jkt, scope, sid, extra } = found.record;
  const isOwn = clientId === caller.id;
  if (!isOwn && !isApiOf(caller, aud)) throw notMeantFor(caller, aud);
  const grant = await tokens.open(found);
  const { acr, amr, auth_time } = extra ?? {};
  return {
    // Whoever has the token can ask in a public client's name, and needs no DPoP key for that.
    ...(grant &&
      aud &&
      !caller.isPublic &&
      claimsOf(grant.apis.get(String(aud)) ?? partFor(found.record, grant))),
    aud,
    iat,
    exp,
    // It would let an API sign the user out of the client.
    sid: isOwn ? sid : undefined,
    acr,
    amr,
    auth_time,
    active: true,
    iss: accessTokenIssuerOf(realm),
    // RFC 9068, 2.2
    sub: accountId ?? (aud && clientId),
    client_id: clientId,
    scope: scope || undefined,
    // An opaque token's id is the token.
    jti: found.isJwt ? jti : undefined,
    token_type: jkt ? 'DPoP' : 'Bearer',
    cnf: jkt && { jkt },
  };
}

/** What a JWT for this API and these scopes would hold today. */
export function partFor(
  { scope = '' }: AdapterPayload,
  { release, payload }: OpenGrant,
): Release<OidcApplication> {
  const { scope: ofOpenId = '' } = (payload.openid ?? {}) as { scope?: string };
  return askedPartOf(release, `${scope} ${ofOpenId}`.split(' '));
}
