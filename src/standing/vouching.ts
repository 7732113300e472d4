import { isDeepStrictEqual } from 'node:util';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import { withTrail } from '../base/log/request-context.js';
import { type ClaimEntry, type Claims, valuesOf } from '../claims/claims.js';
import { hasGroupOverage } from '../claims/group-overage.js';
import type { Identity, Vouching } from '../claims/identity.js';
import { shortName } from '../claims/names.js';
import type { RuleSet } from '../claims/rule-set.js';
import { methodFrom } from '../peers/method-names.js';
import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import {
  admissibleClaims,
  checkMaySpeakFor,
  localName,
  takenClaims,
  verdictClaims,
  verifiedEmails,
  withinDomains,
} from './intake.js';

/** What today's settings make of a sign-in at a trusted IdP. */
export interface VouchedToday extends Pick<Identity, 'claims' | 'verifiedEmails'> {
  /** Claims that would be taken today, and that the IdP sent but the realm did not keep. */
  readonly lost: readonly string[];
}

/** A claim that no setting reads is not stored, but its name is: absent and unknown must differ. */
export function keptClaims(idp: TrustedIdp, said: Claims, taken: Claims): Vouching['claims'] {
  const kept = (name: string, values: readonly string[]): Vouching['claims'][string] => {
    if (!idp.claims.reads(name) && !decides(idp, name)) return 'unread';
    return isDeepStrictEqual(values, valuesOf(taken, name)) ? 'taken' : values;
  };
  const entries = Object.entries(said).filter(([, values]) => values.length > 0);
  const claims = Object.fromEntries(entries.map(([name, values]) => [name, kept(name, values)]));
  return hasGroupOverage(said) ? { ...claims, group: 'unread' } : claims;
}

/**
 * Runs the IdP's statement through its settings again. It refuses where a new sign-in with that
 * statement would fail, would be weaker, or would be another user's.
 */
export async function vouchedToday(
  realm: Realm,
  idp: TrustedIdp,
  identity: Identity,
): Promise<VouchedToday> {
  const { vouching, authentication } = identity;
  if (!vouching) return narrowed(idp, identity);
  const { said, unread } = restored(vouching, identity.claims ?? {});
  const needed = unread.find((name) => decides(idp, name) || computesFrom(idp.claims, name));
  if (needed) throw signInAgain(idp, `its claim ${needed} was not kept`);
  checkOrganization(idp, said);
  const method = methodFrom(realm, idp, vouching.act, said);
  if (realm.methods.levelOf(method) < realm.methods.levelOf(authentication.method))
    throw signInAgain(idp, `the sign-in now counts as ${method}`);

  const claims = admissibleClaims(idp, said);
  const facts = { subject: vouching.subject, source: idp.id, claims, method };
  const taken = await withTrail(() => takenClaims(idp, facts, vouching.issuer));
  const username = idp.federation === 'identity' ? localName(idp, facts, taken) : undefined;
  if (username !== vouching.username) throw signInAgain(idp, 'the user has another account now');
  if (username) {
    checkMaySpeakFor(idp, identity.subject);
    return { lost: [] };
  }
  const lost = unread.filter((name) => idp.claims.reads(name));
  return { claims: taken, verifiedEmails: verifiedEmails(idp, claims, taken), lost };
}

/** Whether a missing claim could lead these rules to more, and not only to less. */
export function computesFrom(rules: RuleSet, claim: string): boolean {
  if (!rules.reads(claim)) return false;
  const { declared } = rules;
  return !declared.some(({ name }) => name === claim) || declared.some((rule) => rule.expression);
}

export function decides(idp: TrustedIdp, claim: string): boolean {
  return (
    verdictClaims(idp).includes(claim) ||
    Object.entries(idp.admitsOnly ?? {}).some(([name, allowed]) => allowed && name === claim) ||
    (idp.methodClaim !== undefined && shortName(idp.methodClaim) === claim) ||
    Boolean(idp.username?.reads(claim))
  );
}

export function restored({ claims }: Vouching, taken: Claims): { said: Claims; unread: string[] } {
  const entries = Object.entries(claims);
  const known = entries.flatMap(([name, kept]): ClaimEntry[] =>
    kept === 'unread' ? [] : [[name, kept === 'taken' ? valuesOf(taken, name) : kept]],
  );
  const unread = entries.flatMap(([name, kept]) => (kept === 'unread' ? name : []));
  return { said: Object.fromEntries(known), unread };
}

function checkOrganization({ admitsOnly = {} }: TrustedIdp, said: Claims): void {
  for (const [claim, allowed] of Object.entries(admitsOnly)) {
    const values = valuesOf(said, claim);
    if (allowed && !values.some((value) => allowed.includes(value)))
      throw mismatch('organization_not_allowed', `the claim ${claim}`, allowed, values);
  }
}

/** Release 0.1 kept only the claims that it took. Those that are taken no more are dropped. */
function narrowed(idp: TrustedIdp, { subject, claims, verifiedEmails }: Identity): VouchedToday {
  if (idp.federation !== (claims ? 'claims' : 'identity'))
    throw signInAgain(idp, 'its users are federated in another way now');
  if (!claims) checkMaySpeakFor(idp, subject);
  const isTaken = (claim: string): boolean =>
    idp.claims.declared.some(({ name }) => name === claim);
  const left = claims && Object.fromEntries(Object.entries(claims).filter(([one]) => isTaken(one)));
  return { claims: left && withinDomains(idp, left), verifiedEmails, lost: [] };
}

function signInAgain({ id }: TrustedIdp, why: string): Refusal {
  return new Refusal('login_required', `the settings of ${id} have changed, and ${why}`);
}
