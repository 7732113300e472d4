import { Refusal } from '../base/errors/refusal.js';
import { note } from '../base/log/trail.js';
import { surroundingsOfStatement } from '../claims/adfs/surroundings.js';
import { type Claims, collectClaims, valuesOf } from '../claims/claims.js';
import { domainOf } from '../claims/domains.js';
import type { Facts } from '../claims/expression.js';
import { hasGroupOverage } from '../claims/group-overage.js';
import { shortName } from '../claims/names.js';
import { checkRequired } from '../claims/rule-set.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';

// What the realm takes of a trusted IdP's claims: at sign-in, and again at each use.

const ADDRESS_CLAIMS = ['email', 'upn'];

/** The claims that the IdP's rules may see. */
export function admissibleClaims(idp: TrustedIdp, said: Claims): Claims {
  if (hasGroupOverage(said)) checkNeedsNoGroups(idp);
  return withinDomains(idp, withoutUnverified(idp, said));
}

/** The name under which rules know the IdP's claims. It can never pass for one of AD FS's own authorities. */
export function issuerOf({ id, entityId }: TrustedIdp, ofToken: string | undefined): string {
  const name = entityId ?? ofToken ?? id;
  return / AUTHORITY$/i.test(name) ? `${name} (a trusted IdP)` : name;
}

export async function takenClaims(idp: TrustedIdp, facts: Facts, issuer?: string): Promise<Claims> {
  const made = await idp.claims.run(facts, surroundingsOfStatement(issuerOf(idp, issuer), facts));
  // Once more, because a rule may have made an address out of any other claim.
  const claims = withinDomains(idp, collectClaims(made.map(({ name, values }) => [name, values])));
  for (const claim of made)
    checkRequired({ ...claim, values: valuesOf(claims, claim.name) }, facts);
  return claims;
}

/** An address that was marked otherwise is gone by now. One that a rule made has no mark. */
export function verifiedEmails(idp: TrustedIdp, claims: Claims, taken: Claims): string[] {
  if (verifiedMarks(idp, claims).length === 0) return [];
  const marked = new Set(valuesOf(claims, 'email').map((address) => address.toLowerCase()));
  return valuesOf(taken, 'email').filter((address) => marked.has(address.toLowerCase()));
}

/** With identity federation: the name of the user's local account. */
export function localName(idp: TrustedIdp, facts: Facts, taken: Claims): string {
  const mapped = { ...facts, claims: { ...facts.claims, ...taken } };
  const [username, another] = idp.username?.evaluate(mapped) ?? [facts.subject];
  if (username && another === undefined) return username;
  throw new Refusal('user_unknown', `the username rule must give one name for ${facts.subject}`);
}

/** The account's own name counts, because a directory finds it under other spellings too. */
export function checkMaySpeakFor(idp: TrustedIdp, username: string): void {
  if (!username.includes('@') || mayAssert(idp, username)) return;
  throw new Refusal('user_unknown', `${username} lies outside the domains of ${idp.id}`);
}

/** The claims by which an IdP says that an address is verified. */
export function verdictClaims({ emailVerifiedClaim = 'email_verified' }: TrustedIdp): string[] {
  return [shortName(emailVerifiedClaim), 'email_verified'];
}

function checkNeedsNoGroups({ id, claims, username }: TrustedIdp): void {
  const isNeeded = claims.reads('group') || username?.reads('group');
  if (!isNeeded) return;
  throw new Refusal(
    'groups_overage',
    `${id} left out the groups, which a rule needs; have it send only those of this application`,
  );
}

function verifiedMarks({ emailVerifiedClaim }: TrustedIdp, claims: Claims): readonly string[] {
  return valuesOf(claims, shortName(emailVerifiedClaim ?? 'email_verified'));
}

function withoutUnverified(idp: TrustedIdp, claims: Claims): Claims {
  const marks = verifiedMarks(idp, claims);
  const verdicts = [...marks, ...valuesOf(claims, 'email_verified')];
  const isTaken =
    (marks.length > 0 || !idp.requireVerifiedEmail) &&
    verdicts.every((verdict) => /^(true|1)$/i.test(verdict));
  const email = valuesOf(claims, 'email');
  if (!isTaken && email.length > 0) note('dropped', 'step.unverified', {}, { email });
  return isTaken ? claims : { ...claims, email: [] };
}

function mayAssert({ domains }: TrustedIdp, address: string): boolean {
  return domains?.includes(domainOf(address) ?? '') ?? true;
}

export function withinDomains(idp: TrustedIdp, claims: Claims): Claims {
  for (const name of ADDRESS_CLAIMS) {
    const outside = valuesOf(claims, name).filter((one) => !mayAssert(idp, one));
    if (outside.length > 0)
      note(
        'dropped',
        'step.outsideDomains',
        { claim: name, idp: idp.id },
        {
          [name]: outside,
          domains: idp.domains,
        },
      );
  }
  return collectClaims(
    Object.entries(claims).map(([name, values]) => [
      name,
      ADDRESS_CLAIMS.includes(name) ? values.filter((one) => mayAssert(idp, one)) : values,
    ]),
  );
}
