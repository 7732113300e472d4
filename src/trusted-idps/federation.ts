import { type Claims, collectClaims, valuesOf } from '../claims/claims.js';
import type { Facts } from '../claims/expression.js';
import type { Authentication, Identity } from '../claims/identity.js';
import { UNSPECIFIED } from '../claims/methods.js';
import { shortName, withShortNames } from '../claims/names.js';
import { applyRules } from '../claims/rules.js';
import { Refusal } from '../errors/refusal.js';
import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Accounts } from '../sts/accounts.js';
import type { Statement } from './statement.js';

const ADDRESS_CLAIMS = ['email', 'upn'];

/** Turns what a trusted IdP says of a user into an identity of this realm. */
export async function federate(
  accounts: Accounts,
  realm: Realm,
  idp: TrustedIdp,
  statement: Statement,
): Promise<Identity> {
  const source = idp.id;
  const claims = withinDomains(idp, withoutUnverified(withShortNames(statement.claims)));
  const authentication = authenticationOf(idp, statement);
  const subject = subjectOf(idp, statement, claims);
  const facts = { subject, source, claims, method: authentication.method };
  const taken = applyRules(idp.claims, facts).map(
    ({ rule, values }) => [rule.name, values] as const,
  );

  if (idp.federation === 'identity') {
    return { subject: await localUsername(accounts, realm, idp, facts), source, authentication };
  }
  // Once more, because a rule may have made an address out of any other claim.
  return {
    subject: `${source}:${subject}`,
    source,
    claims: withinDomains(idp, collectClaims(taken)),
    authentication,
  };
}

export function domainOf(address: string): string | undefined {
  return /^[^@\s]+@([^@\s]+)$/
    .exec(address)?.[1]
    ?.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

function withoutUnverified(claims: Claims): Claims {
  const isUnverified = valuesOf(claims, 'email_verified').some(
    (value) => value.toLowerCase() !== 'true',
  );
  return isUnverified ? { ...claims, email: [] } : claims;
}

function withinDomains({ domains }: TrustedIdp, claims: Claims): Claims {
  if (!domains) return claims;
  const isInside = (address: string): boolean => domains.includes(domainOf(address) ?? '');
  return collectClaims(
    Object.entries(claims).map(([name, values]) => [
      name,
      ADDRESS_CLAIMS.includes(name) ? values.filter(isInside) : values,
    ]),
  );
}

function subjectOf({ subjectClaim }: TrustedIdp, statement: Statement, claims: Claims): string {
  const [subject, another] = subjectClaim
    ? valuesOf(claims, shortName(subjectClaim))
    : [statement.subject];
  if (subject?.trim() && another === undefined) return subject;
  const fault = subjectClaim
    ? `the claim ${subjectClaim} must have one value`
    : 'there is no subject; set subjectClaim';
  throw new Refusal(
    'subject_missing',
    `${fault}. The claims are: ${Object.keys(claims).join(', ')}`,
  );
}

function authenticationOf(
  idp: TrustedIdp,
  { method, authenticatedAt, issuedAt }: Statement,
): Authentication {
  const now = Date.now();
  return {
    method: method && method !== UNSPECIFIED ? method : (idp.method ?? UNSPECIFIED),
    time: Math.min(authenticatedAt ?? issuedAt, now),
    timeUnknown: authenticatedAt === undefined || undefined,
  };
}

async function localUsername(
  accounts: Accounts,
  realm: Realm,
  idp: TrustedIdp,
  facts: Facts,
): Promise<string> {
  const [username, another] = idp.username?.evaluate(facts) ?? [facts.subject];
  if (!username || another !== undefined) {
    throw new Refusal('user_unknown', `the username rule must give one name for ${facts.subject}`);
  }
  const domain = domainOf(username);
  if (domain && idp.domains && !idp.domains.includes(domain)) {
    throw new Refusal('user_unknown', `${username} lies outside the domains of ${idp.id}`);
  }
  const account = await accounts.find(realm, username);
  if (!account) throw new Refusal('user_unknown', `there is no local user ${username}`);
  if (!account.enabled) throw new Refusal('user_disabled', `the user ${username} is disabled`);
  return account.username;
}
