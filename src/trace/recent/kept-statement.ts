import { MAX_CHARACTERS, MAX_VALUES, type Redact, stepOf } from '../../base/log/steps.js';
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
/** An access rule can read any of a user's groups, so a long list is kept whole where it fits. */
const LONG_LISTS = { values: 1000, characters: 32_000 };

/** Only values that a trace would show. It names what it leaves out: absent and unknown must differ. */
export function keptStatement(heard: Heard & Partial<Said>, redact: Redact = String): Said {
  const short = asInTrace(heard.claims, redact);
  const whole = withLongLists(short, heard.claims, redact);
  return (
    (whole && fitting(statementOf(heard, whole, redact), LONG_LISTS.characters)) ??
    fitting(statementOf(heard, short, redact), MAX_STATEMENT) ?? {
      provider: heard.provider,
      claims: {},
      unknown: [EVERYTHING],
    }
  );
}

const fitting = (said: Said, characters: number): Said | undefined =>
  JSON.stringify(said).length <= characters ? said : undefined;

/** Nothing if no list is both longer than a trace's and within the bounds. */
function withLongLists(short: Claims, all: Claims, redact: Redact): Claims | undefined {
  const long = Object.keys(short)
    .map((name): ClaimEntry => [name, valuesOf(all, name)])
    .filter(([, { length }]) => length > MAX_VALUES && length <= LONG_LISTS.values);
  if (long.length === 0 || JSON.stringify(long).length > LONG_LISTS.characters) return undefined;
  const shown = long.map(([name, values]): ClaimEntry => [
    name,
    values.filter((value) => isFitToShow({ [name]: [value] }, redact)),
  ]);
  return { ...short, ...Object.fromEntries(shown) };
}

function statementOf(heard: Heard & Partial<Said>, claims: Claims, redact: Redact): Said {
  const { provider, isTransient, method, wireMethod, proxyRestriction, unknown = [] } = heard;
  const cut = Object.entries(heard.claims)
    .filter(([name, values]) => valuesOf(claims, name).length < values.length)
    .map(([name]) => shortName(name));
  const { subject = '' } = heard;
  const hasSubject = subject.length <= MAX_SUBJECT && redact(subject) === subject;
  return {
    provider,
    subject: hasSubject ? heard.subject : undefined,
    isTransient,
    method,
    wireMethod,
    claims,
    unknown: [...new Set([...unknown, ...cut, ...(hasSubject ? [] : [SUBJECT])])],
    proxyRestriction,
  };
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
