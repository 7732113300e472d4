import { digest } from '../../base/text/secrets.js';
import { SUPPLIED } from '../../claims/adfs/claim-types.js';
import { valuesOf } from '../../claims/claims.js';
import { shortName, withShortNames } from '../../claims/names.js';
import type { Realm } from '../../realms/realm.js';
import type { Application } from '../../realms/schema/application.js';
import { providerOf, type TrustedIdp } from '../../realms/schema/trusted-idp.js';
import { computesFrom, decides } from '../../standing/vouching.js';
import { admitsBy, turnsOn } from '../../sts/rules/rule-pipeline.js';
import { type Attempt, EVERYTHING, type Said, SUBJECT } from '../../trace/recent/recent-sign-in.js';
import { Unjudgeable } from './effect.js';

const { isInside, proxy, address, forwardedAddress, userAgent, program, path } = SUPPLIED;
const OF_REQUEST = [isInside, proxy, address, forwardedAddress, userAgent, program];

/** A sign-in is kept without its address and headers, and is replayed as a browser's. */
export function checkNeedsNoRequest(
  realm: Realm,
  application: Application,
  { isDirect }: Attempt,
): void {
  if (turnsOn(realm, application, isDirect ? [...OF_REQUEST, path] : OF_REQUEST))
    throw new Unjudgeable('a rule asks where the user was or what she used, which is not kept');
}

/** Throws where the outcome could depend on a part of the statement that was not kept. */
export function checkKnownEnough(
  realm: Realm,
  said: Said,
  idp: TrustedIdp,
  application: Application,
): void {
  const { provider, unknown } = said;
  if (provider && provider !== digest(providerOf(idp)))
    throw new Unjudgeable(`another provider stands behind ${idp.id} than at the sign-in`);
  if (unknown.includes(EVERYTHING)) throw new Unjudgeable(`what ${idp.id} said was not kept`);
  if (unknown.includes(SUBJECT) && !idp.subjectClaim)
    throw new Unjudgeable(`the subject that ${idp.id} sent was not kept`);
  const kept = withShortNames(said.claims);
  // A part of a long list will do, where the list is only passed on and nothing then looks at it.
  const matters = (claim: string): boolean =>
    namesOrAdmits(idp, claim) ||
    computesFrom(idp.claims, claim) ||
    (idp.claims.reads(claim) &&
      (valuesOf(kept, claim).length === 0 || reads(realm, application, claim)));
  const needed = unknown.find(matters);
  if (needed) throw new Unjudgeable(`the claim ${needed} from ${idp.id} was not kept whole`);
}

export function namesOrAdmits(idp: TrustedIdp, claim: string): boolean {
  return decides(idp, claim) || [idp.subjectClaim ?? []].flat().map(shortName).includes(claim);
}

export function reads(realm: Realm, application: Application, claim: string): boolean {
  const { claims, subject } = application;
  return (
    subject === claim ||
    admitsBy(realm, application, claim) ||
    [claims, realm.localRules].some((one) => one?.reads(claim))
  );
}
