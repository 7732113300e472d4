import { decodeJwt } from 'jose';
import { Refusal } from '../../../../base/errors/refusal.js';
import { toSeconds } from '../../../../base/text/time.js';
import type { Realm } from '../../../../realms/realm.js';
import { nameStyleIn } from '../../../../sts/as-sent.js';
import { issuerOfJwt } from '../../../../sts/formats/jwt-reader.js';
import { jsonClaims } from '../../../../sts/formats/jwt-writer.js';
import type { Entry } from '../../../../sts/ledger.js';
import type { OidcApplication } from '../../settings.js';
import type { Services } from '../services.js';
import { isApiOf } from './access-tokens.js';

// What a token exchange issues is the STS's token, and stands while the ledger lists it.

/** RFC 7662, 2.2 */
export async function describeExchanged(
  realm: Realm,
  caller: OidcApplication,
  jwt: string,
  { presented, audiences, gate }: Services,
): Promise<object> {
  if (issuerOfJwt(jwt) === `${realm.url}/oidc`)
    throw new Refusal(
      'token_inactive',
      'it looks like an ID token, and an API takes an access token',
    );
  const listed = await presented.entryOf(realm, jwt);
  const { iss, sub, aud, iat, nbf, jti, act, acr, amr, auth_time } = decodeJwt(jwt);
  if (!listed.applicationId || listed.key)
    throw new Refusal('token_inactive', 'it is for the realm or bound to a key: no access token');
  const isTarget = listed.applicationId === caller.id && !caller.isPublic;
  if (!isTarget && !isApiOf(caller, aud) && clientOf(listed) !== caller.id)
    throw notMeantFor(caller, aud);

  const { applicationId, identity, claims, expiresAt } = await presented.checkStands(realm, listed);
  const target = await audiences.withId(realm, applicationId);
  const release = (await gate.releaseFor(realm, target, identity)).within(claims);
  const style = nameStyleIn('jwt', release.application as object);
  return {
    ...jsonClaims(release.claims(style), release.typing(style)),
    iss,
    sub,
    aud,
    iat,
    nbf,
    jti,
    act,
    acr,
    amr,
    auth_time,
    active: true,
    client_id: clientOf(listed),
    exp: toSeconds(expiresAt),
    token_type: 'Bearer',
  };
}

/** The client that got it as a delegate. With none, the application has converted its own token. */
export function clientOf({ delegation, applicationId }: Entry): string | undefined {
  if (!delegation) return applicationId;
  return 'application' in delegation.delegate ? delegation.delegate.application : undefined;
}

export function notMeantFor({ id }: OidcApplication, audience: unknown = 'userinfo'): Refusal {
  const why = `it is for ${String(audience)}, and ${id} neither got it nor introspects that`;
  return new Refusal('token_inactive', why);
}
