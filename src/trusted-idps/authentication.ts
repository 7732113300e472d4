import type { Authentication, Vouching } from '../claims/identity.js';
import { withShortNames } from '../claims/names.js';
import { methodFrom } from '../peers/method-names.js';
import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Statement } from '../sts/statement.js';
import type { SignInAct } from '../sts/token.js';

const MAX_AUTHORITIES = 8;
/** SAML core 8.3.6 */
const MAX_ENTITY_ID = 1024;

/**
 * How and when the user signed in at a trusted IdP. Of several sign-ins, the strongest `since` that
 * time counts, with its own time: an old strong one must not borrow the age of a new weak one.
 */
export function authenticationOf(
  realm: Realm,
  idp: TrustedIdp,
  statement: Statement,
  since = -Infinity,
): { authentication: Authentication; act: Vouching['act'] } {
  const { otherActs = [], issuedAt } = statement;
  const recent = otherActs.filter(({ authenticatedAt = issuedAt }) => authenticatedAt >= since);
  const claims = withShortNames(statement.claims);
  const level = (one: SignInAct): number =>
    realm.methods.levelOf(methodFrom(realm, idp, one, claims));
  const { method, wireMethod, authenticatedAt } = recent.reduce(
    (strongest, one) => (level(one) > level(strongest) ? one : strongest),
    statement,
  );
  const act = { method, wireMethod };
  const authentication = {
    method: methodFrom(realm, idp, act, claims),
    time: Math.min(authenticatedAt ?? issuedAt, Date.now()),
    timeUnknown: (authenticatedAt === undefined && !idp.countTokenTime) || undefined,
    authorities: authoritiesOf(idp, statement),
    sessionEndsAt: statement.sessionEndsAt,
  };
  return { authentication, act };
}

/** Only URIs, since .NET refuses a token that names an authority otherwise. */
function authoritiesOf(
  { origin = '' }: TrustedIdp,
  { authorities = [origin] }: Statement,
): string[] {
  const uris = authorities.filter((name) => name.length <= MAX_ENTITY_ID && URL.canParse(name));
  return [...new Set(uris)].slice(-MAX_AUTHORITIES);
}
