import { Refusal } from '../../base/errors/refusal.js';
import { currentCaller, noteProgress } from '../../base/log/request-context.js';
import {
  AD_AUTHORITY,
  demandsMfa,
  WINDOWS_ACCOUNT_NAME,
  WINDOWS_TYPES,
} from '../../claims/adfs/claim-types.js';
import type { Stores } from '../../claims/adfs/evaluate.js';
import type { Surroundings } from '../../claims/adfs/surroundings.js';
import { type Claims, valuesOf } from '../../claims/claims.js';
import type { Facts } from '../../claims/expression.js';
import type { Identity } from '../../claims/identity.js';
import { shortName } from '../../claims/names.js';
import type { MadeClaim } from '../../claims/rule-set.js';
import type { Realm } from '../../realms/realm.js';
import type { Application } from '../../realms/schema/application.js';
import type { TrustedIdp } from '../../realms/schema/trusted-idp.js';
import type { Held } from '../../standing/end-marks.js';
import { issuerOf } from '../../standing/intake.js';
import { isMultiFactorIn, suppliedClaims } from './supplied-claims.js';
import { partsIn } from './token-parts.js';

function hasAdfsRules(realm: Realm, { rules, accessRules, mfaRules }: Application): boolean {
  return Boolean(rules ?? accessRules ?? mfaRules ?? realm.mfaRules);
}

/** Whether the outcome may turn on one of these types. To pass one on to a token does not count. */
export function turnsOn(realm: Realm, application: Application, types: readonly string[]): boolean {
  if (!hasAdfsRules(realm, application)) return false;
  const making = [realm.localRules, application.rules].flatMap((rules) => rules?.needs ?? []);
  const judging = [realm.mfaRules, application.mfaRules, application.accessRules];
  return (
    making.some(({ type, isPassedOn }) => !isPassedOn && types.includes(type)) ||
    judging.some((rules) => types.some((type) => rules?.reads(shortName(type))))
  );
}

/** Whether this claim has a say in who is let in. */
export function admitsBy(realm: Realm, application: Application, claim: string): boolean {
  const { allow, accessRules, mfaRules } = application;
  return [allow, accessRules, mfaRules, realm.mfaRules].some((rules) => rules?.reads(claim));
}

/**
 * The user with her whereabouts, where rules may ask for them, and else without. A grant or a token is
 * brought by a server, whose address is not hers.
 */
export function placed(
  realm: Realm,
  application: Application,
  identity: Identity,
  held?: Held,
): Identity {
  const { whereabouts, ...rest } = identity;
  // The rules of a client's APIs are run on the identity that the client's release holds.
  const hasGovernedApi = application.apis?.some((api) => api.application);
  // An application's token can be delegated to another, whose rules may ask.
  const mayBeAsked = realm.networks ?? (hasGovernedApi || hasAdfsRules(realm, application));
  if (!mayBeAsked) return whereabouts ? rest : identity;
  return { ...rest, whereabouts: whereabouts ?? (held ? {} : currentCaller()) };
}

/** One user at one application. */
export interface RuleCase {
  readonly realm: Realm;
  readonly application: Application;
  readonly identity: Identity;
  /** Where the claims are a trusted IdP's. */
  readonly idp?: TrustedIdp;
  readonly facts: Facts;
  readonly stores: Stores;
}

/** What the application's rules release, in whichever language. Refuses a user whom they do not let in. */
export async function runRules(given: RuleCase): Promise<ReturnType<typeof partsIn>> {
  const { realm, application, facts, stores } = given;
  noteProgress({ setting: 'claims' });
  const made = hasAdfsRules(realm, application)
    ? await runPipeline(given)
    : await application.claims.run(facts, { issuer: AD_AUTHORITY, supplied: [], stores });
  return application.rules ? partsIn(made) : { parts: {}, attributes: [...made] };
}

/**
 * AD FS's pipeline: acceptance, the demand for more than one factor, authorization, and issuance.
 * Each of the last three starts from what was accepted, and sees nothing of the others.
 */
async function runPipeline(given: RuleCase): Promise<readonly MadeClaim[]> {
  const { realm, application, identity, idp, facts, stores } = given;
  const seen = idp ? facts : { ...facts, claims: asAfterWindowsSignIn(facts.claims) };
  const supplied = suppliedClaims(realm, application, identity);
  const issuer = idp ? issuerOf(idp, identity.vouching?.issuer) : AD_AUTHORITY;
  const accepted = idp
    ? undefined
    : await realm.localRules?.issue(seen, { issuer, supplied, stores });
  const surroundings: Surroundings = { issuer, accepted, supplied, stores };

  noteProgress({ setting: 'mfaRules' });
  const mayDemandMore = isMultiFactorIn(realm, identity)
    ? []
    : [realm.mfaRules, application.mfaRules];
  for (const rules of mayDemandMore) {
    if (rules && demandsMfa(await rules.issue(seen, surroundings)))
      throw new Refusal(
        'method_unmet',
        `a rule demands a second factor of ${facts.subject}`,
      ).because('mfa_rule');
  }

  noteProgress({ setting: 'accessRules' });
  const objection = await application.accessRules?.objectionTo(seen, surroundings);
  if (objection) throw new Refusal('access_denied', objection);

  noteProgress({ setting: application.rules ? 'rules' : 'claims' });
  return application.claims.run(application.rules ? seen : facts, surroundings);
}

/** AD FS tells no more until a store is asked. A rule that fetches an address would otherwise find two. */
function asAfterWindowsSignIn(claims: Claims): Claims {
  const name = valuesOf(claims, WINDOWS_ACCOUNT_NAME);
  if (name.length === 0) return claims;
  const own = [...WINDOWS_TYPES, 'upn'].map((type) => [type, valuesOf(claims, type)] as const);
  return { ...Object.fromEntries(own), name };
}

/** The user would be asked for a second factor, and might then be let in. */
export function isDemandOfRule(error: unknown): error is Refusal {
  return error instanceof Refusal && error.reason === 'mfa_rule';
}
