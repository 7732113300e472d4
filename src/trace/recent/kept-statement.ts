import { MAX_CHARACTERS, type Redact, stepOf } from '../../base/log/steps.js';
import { digest } from '../../base/text/secrets.js';
import { type ClaimEntry, type Claims, valuesOf } from '../../claims/claims.js';
import type { Identity } from '../../claims/identity.js';
import { shortName } from '../../claims/names.js';
import type { TrustedIdp } from '../../realms/schema/trusted-idp.js';
import type { Heard } from '../../standing/grounds.js';
import { restored } from '../../standing/vouching.js';
import { EVERYTHING, type Said, SUBJECT } from './recent-sign-in.js';

export const MAX_SUBJECT = 300;
const MAX_STATEMENT = MAX_CHARACTERS / 2;

/** No more of a statement than a trace holds. It names what it leaves out: absent and unknown must differ. */
export function keptStatement(heard: Heard & Partial<Said>, redact: Redact = String): Said {
  const { provider, isTransient, method, wireMethod, proxyRestriction, unknown = [] } = heard;
  const claims = asInTrace(heard.claims, redact);
  const cut = Object.entries(heard.claims)
    .filter(([name, values]) => valuesOf(claims, name).length < values.length)
    .map(([name]) => shortName(name));
  const { subject = '' } = heard;
  const hasSubject = subject.length <= MAX_SUBJECT && redact(subject) === subject;
  const kept = {
    provider,
    subject: hasSubject ? heard.subject : undefined,
    isTransient,
    method,
    wireMethod,
    claims,
    unknown: [...new Set([...unknown, ...cut, ...(hasSubject ? [] : [SUBJECT])])],
    proxyRestriction,
  };
  const fits = JSON.stringify(kept).length <= MAX_STATEMENT;
  return fits ? kept : { provider, claims: {}, unknown: [EVERYTHING] };
}

/** For a sign-in by a session, which holds only the claims that the settings read when it began. */
export function statementBehind(identity: Identity, idp: TrustedIdp | undefined): Said {
  const { vouching, proxyRestriction } = identity;
  const provider = digest(identity.provider ?? '');
  if (!vouching) return { provider, claims: {}, unknown: [EVERYTHING] };
  const { said, unread } = restored(vouching, identity.claims ?? {});
  const naming = claimsBehind(vouching.subject, [idp?.subjectClaim ?? []].flat());
  const isNamedByClaims = Object.keys(naming).length > 0;
  return keptStatement({
    ...vouching.act,
    provider,
    subject: isNamedByClaims ? undefined : vouching.subject,
    isTransient: identity.isTransient,
    claims: { ...said, ...naming },
    unknown: [
      ...unread.filter((name) => !Object.hasOwn(naming, name)),
      ...(isNamedByClaims ? [SUBJECT] : []),
    ],
    proxyRestriction: proxyRestriction && { audiences: proxyRestriction.audiences },
  });
}

/** Whether a trace would show each of these values, taken by itself, as it is. */
export function isFitToShow(claims: Claims, redact: Redact): boolean {
  return Object.entries(claims).every(([name, values]) =>
    values.every((value) => valuesOf(asInTrace({ [name]: [value] }, redact), name).length > 0),
  );
}

/** The values that a trace would show unchanged. */
function asInTrace(claims: Claims, redact: Redact): Record<string, readonly string[]> {
  const message = { key: 'step.vouched' } as const;
  const { facts } = stepOf({ kind: 'received', message, facts: claims, at: 0 }, redact);
  const entries = Object.entries(claims).map(([name, values]): ClaimEntry => {
    const shown = valuesOf(facts, name);
    return [name, values.filter((value, at) => value === shown[at])];
  });
  return Object.fromEntries(entries.filter(([, values]) => values.length > 0));
}

/** The reverse of what `subjectClaim` does. */
function claimsBehind(subject: string, names: readonly string[]): Claims {
  const unescape = (part: string): string => part.replace(/%25|%3A/g, decodeURIComponent);
  const parts = names.length > 1 ? subject.split(':').map(unescape) : [subject];
  return Object.fromEntries(names.map((name, at) => [shortName(name), parts.slice(at, at + 1)]));
}
