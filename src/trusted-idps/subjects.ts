import { Refusal } from '../base/errors/refusal.js';
import { type Claims, valuesOf } from '../claims/claims.js';
import { shortName } from '../claims/names.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Statement } from '../sts/statement.js';

/** Attributes that name one person for good. An address or a principal name can pass to another. */
const LASTING_IDENTIFIERS = [
  'urn:oasis:names:tc:SAML:attribute:subject-id',
  'urn:oasis:names:tc:SAML:attribute:pairwise-id',
  // eduPersonUniqueId and eduPersonTargetedID
  'urn:oid:1.3.6.1.4.1.5923.1.1.1.13',
  'urn:oid:1.3.6.1.4.1.5923.1.1.1.10',
];

/** A trusted IdP's name for a user. */
export function subjectOf(
  { subjectClaim }: TrustedIdp,
  { subject, isTransient }: Pick<Statement, 'subject' | 'isTransient'>,
  claims: Claims,
): { subject: string; isTransient?: boolean } {
  if (subjectClaim) return { subject: fromClaims([subjectClaim].flat(), claims) };
  const lasting = isTransient || subject === undefined ? lastingIdentifier(claims) : undefined;
  if (lasting) return { subject: lasting };
  if (subject?.trim()) return { subject, isTransient: isTransient || undefined };
  throw missing('there is no subject; set subjectClaim', claims);
}

function lastingIdentifier(claims: Claims): string | undefined {
  return LASTING_IDENTIFIERS.map((name) => soleValue(claims, name)).find(Boolean);
}

function fromClaims(names: readonly string[], claims: Claims): string {
  const parts = names.map((name) => {
    const value = soleValue(claims, shortName(name));
    if (!value) throw missing(`the claim ${name} must have one value`, claims);
    return value;
  });
  // Escaped, so that two different lists never give the same subject.
  const escape = (part: string): string => part.replace(/[%:]/g, encodeURIComponent);
  return (parts.length > 1 ? parts.map(escape) : parts).join(':');
}

function soleValue(claims: Claims, name: string): string | undefined {
  const [value, another] = valuesOf(claims, name);
  return value?.trim() && another === undefined ? value : undefined;
}

function missing(fault: string, claims: Claims): Refusal {
  const names = Object.keys(claims).join(', ');
  return new Refusal('subject_missing', `${fault}. The claims are: ${names}`);
}
