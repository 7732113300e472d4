import { note } from '../base/log/trail.js';
import { type Claims, valuesOf } from '../claims/claims.js';
import type { Identity } from '../claims/identity.js';
import { PASSWORD } from '../claims/methods.js';
import { shortName, withShortNames } from '../claims/names.js';
import { supposedProofs } from '../credentials/supposed-proofs.js';
import { type Account, localIdentity } from '../directory/account.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import { isOfLevel, owesSecondFactor } from '../standing/strength.js';
import type { Statement } from '../sts/statement.js';

/** A local user, or else what a trusted IdP would say of someone. */
export interface Supposed {
  readonly user?: string;
  readonly idp?: string;
  readonly subject?: string;
  /** Under their names on the wire. */
  readonly claims?: Claims;
  /** She signs in by this, and by no more. Default: she shows what she is asked for, if she can. */
  readonly method?: string;
  /** Where she is, for rules that ask. Default: outside every network. */
  readonly address?: string;
  /** Her credential is judged too, with its own codes. A realm's tests judge only the rules. */
  readonly withCredential?: boolean;
}

/** The user once she has shown what a real sign-in would ask of her. If she cannot, the gate says so. */
export function supposedIdentity(
  realm: Realm,
  application: Application,
  account: Account,
  method?: string,
): Identity {
  const first = localIdentity(account, realm.methods.named(method ?? PASSWORD));
  if (method) return first;
  for (const { isNew, ...proof } of supposedProofs(realm, account)) {
    const identity = { ...first, authentication: { ...first.authentication, ...proof } };
    if (owesSecondFactor(account, identity) || !isOfLevel(realm, application, identity)) continue;
    if (proof.method !== PASSWORD)
      note(
        'request',
        isNew ? 'step.supposedSetUp' : 'step.supposedFactor',
        {},
        { factors: proof.factors },
      );
    return identity;
  }
  return first;
}

export function supposedStatement(
  application: Application,
  idp: TrustedIdp,
  { subject, claims = {}, method = methodAsked(application, idp, claims) }: Supposed,
): Statement {
  const statement = { subject, claims, method, wireMethod: method, issuedAt: Date.now() };
  // A profile has no subject but this member.
  const [member] = idp.signsNothing ? [idp.subjectClaim ?? []].flat() : [];
  if (member === undefined || subject === undefined || holds(claims, member)) return statement;
  return { ...statement, claims: { ...claims, [member]: [subject] } };
}

/** What a real sign-in would ask of the IdP, unless something else tells how its users sign in. */
function methodAsked(
  { minimumMethod }: Application,
  { id, signsNothing, method, methodClaim }: TrustedIdp,
  claims: Claims,
): string | undefined {
  if (!minimumMethod || signsNothing || method || (methodClaim && holds(claims, methodClaim)))
    return undefined;
  note('request', 'step.supposedMethod', { idp: id, method: minimumMethod });
  return minimumMethod;
}

const holds = (claims: Claims, name: string): boolean =>
  valuesOf(withShortNames(claims), shortName(name)).length > 0;
