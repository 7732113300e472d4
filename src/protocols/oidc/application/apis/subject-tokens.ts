import type { KoaContextWithOIDC, TokenEndpointGrantContext } from 'oidc-provider';
import { Refusal } from '../../../../base/errors/refusal.js';
import { SECOND } from '../../../../base/text/time.js';
import { orderedNow } from '../../../../base/time/instant.js';
import type { Realm } from '../../../../realms/realm.js';
import type { Application } from '../../../../realms/schema/application.js';
import type { Standing } from '../../../../sts/ledger.js';
import type { OidcApplication } from '../../settings.js';
import type { OpenGrant } from '../grants.js';
import { applicationOf } from '../hook-state.js';
import { checkDpopReplay, validateDpop } from '../library-internals.js';
import { OAuthRefusal } from '../oauth-errors.js';
import type { Services } from '../services.js';
import { AccessTokens, type FoundToken, isApiOf } from './access-tokens.js';
import { isVerdict } from './endpoints.js';
import { notMeantFor } from './exchanged-jwts.js';
import { partFor } from './introspection.js';

export interface SubjectToken extends Standing {
  /** Present if the API that it is meant for has handed it in, and not its client. */
  readonly atApi?: { readonly audience: string; readonly isBound: boolean };
}

/** What a user's access token stands for in an exchange, by its client or by its API. */
export async function accessTokenStanding(
  context: KoaContextWithOIDC,
  realm: Realm,
  text: string,
  services: Services,
): Promise<SubjectToken> {
  const [now, caller] = [orderedNow(), applicationOf(context)];
  const { found, grant } = await openFor(caller, text, new AccessTokens(realm, services)).catch(
    asUnknown,
  );
  const { clientId, aud, jkt, exp = 0 } = found.record;
  const isOwn = clientId === caller.id;
  if (isOwn && jkt) await checkHoldsKey(context as TokenEndpointGrantContext, caller, jkt);

  const { application, identity } = grant.release;
  const expiresAt = Math.min(exp, grant.payload.exp ?? 0) * SECOND;
  return {
    // An offline grant outlives the end of its user's sign-ins, so what it buys is new.
    identity: grant.isOffline ? { ...identity, since: now } : identity,
    applicationId: application.id,
    sessionId: grant.sessionId,
    claims: aud ? claimsIn(found, grant) : grant.release.names,
    capsClaims: aud ? true : undefined,
    expiresAt,
    endsAt: expiresAt,
    atApi: isOwn ? undefined : { audience: String(aud), isBound: Boolean(jkt) },
  };
}

/** An API cannot show the client's key. So a bound token buys it no bearer token for that same API. */
export function checkStaysBound({ atApi }: SubjectToken, target: Application, name: string): void {
  if (!atApi?.isBound) return;
  if (name !== atApi.audience && !isApiOf(target as OidcApplication, atApi.audience)) return;
  throw new Refusal('confirmation_unsupported', 'a bound token buys no bearer token for its API');
}

async function openFor(
  caller: OidcApplication,
  text: string,
  tokens: AccessTokens,
): Promise<{ found: FoundToken; grant: OpenGrant }> {
  const found = await tokens.find(text);
  const { clientId, aud } = found.record;
  if (clientId !== caller.id && !isApiOf(caller, aud)) throw notMeantFor(caller, aud);
  const grant = await tokens.open(found);
  if (grant) return { found, grant };
  throw new Refusal('token_inactive', "it is a client's token about itself, and names no user");
}

/** As any other token that the STS does not honour. The client is not told which way it has ended. */
function asUnknown(error: unknown): never {
  throw isVerdict(error) ? new Refusal('token_unknown', error.detail) : error;
}

/** Of those that are released today, the ones that the token has held. */
function claimsIn({ record, isJwt }: FoundToken, grant: OpenGrant): string[] {
  const today = partFor(record, grant);
  const isHeld = (name: string): boolean =>
    Object.keys(today.within([name]).claims('oidc')).some((member) =>
      Object.hasOwn(record.extra ?? {}, member),
    );
  return isJwt ? today.names.filter(isHeld) : today.names;
}

/** What it buys is a bearer token, so the client's credentials alone are not enough. */
async function checkHoldsKey(
  context: TokenEndpointGrantContext,
  { id }: OidcApplication,
  thumbprint: string,
): Promise<void> {
  const { provider } = context.oidc;
  const proof = await validateDpop(provider, context);
  if (proof?.thumbprint !== thumbprint) {
    const why = 'the token is bound to a key, and the request has no proof by that key';
    throw new OAuthRefusal('invalid_dpop_proof', new Refusal('dpop_proof_invalid', why));
  }
  await checkDpopReplay(provider, context, proof, id);
}
