import { mismatch, Refusal } from '../base/errors/refusal.js';
import { SECOND, toSeconds } from '../base/text/time.js';
import { type Authentication, factorsOf, OTP } from '../claims/identity.js';
import { PASSWORD } from '../claims/methods.js';
import type { Second } from '../credentials/credentials.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import type { Statement } from '../sts/statement.js';
import type { Demands } from './sign-in-request.js';

/** Many IdPs write whole seconds. */
const ROUNDING = SECOND;

/**
 * Toolkits ask for a password unless they are told otherwise, so that is no policy. It only picks
 * the form. A request that puts another method first was written on purpose.
 */
export function asMeant(application: Application | undefined, demands: Demands): Demands {
  if (application?.strictMethods || demands.methods?.[0] !== PASSWORD) return demands;
  return { ...demands, methods: undefined, preferred: PASSWORD };
}

/** A request's demands, together with the level that its application is set to need. */
export function withLevel(
  realm: Realm,
  application: Application | undefined,
  asSent: Demands,
  offered: readonly Second[],
): Demands {
  const demands = asMeant(application, asSent);
  const asked = demands.methods;
  const minimum = application?.minimumMethod;
  const strong = minimum ? realm.methods.meeting([minimum], 'minimum') : undefined;
  const isStrong = (method: string): boolean => strong?.includes(method) ?? true;
  const methods = asked?.filter(isStrong) ?? strong;
  const strongSeconds = offered.filter(({ second }) => isStrong(second.method));
  if (!methods || strongSeconds.length === 0) return { ...demands, methods };
  // A request for a first factor is met with any second after it. One for more is met only by that.
  const askedSeconds = strongSeconds.filter(({ second }) => methods.includes(second.method));
  const isFirstAsked = asked && askedSeconds.length === 0;
  const factors = (isFirstAsked ? strongSeconds : askedSeconds).map(({ factor }) => factor);
  const withSecond = isFirstAsked ? asked : realm.methods.names;
  return { ...demands, methods, withSecond, seconds: [...factors, ...(demands.seconds ?? [])] };
}

/** The methods that a sign-in may begin with, or nothing if any will do. */
export function firstMethods({ methods, withSecond = [] }: Demands): string[] | undefined {
  return methods && [...methods, ...withSecond];
}

export function allowsMethod(demands: Demands, method: string): boolean {
  return firstMethods(demands)?.includes(method) ?? true;
}

/** Narrows the demands to one method, if they allow it, and else to none. */
export function onlyBy(demands: Demands, method: string | undefined): Demands {
  if (!method) return demands;
  return { ...demands, methods: allowsMethod(demands, method) ? [method] : [] };
}

export function isStrongEnough(
  { methods, withSecond = [], seconds }: Demands,
  authentication: Authentication,
): boolean {
  if (!methods || methods.includes(authentication.method)) return true;
  const [first = '', second] = factorsOf(authentication);
  // Release 0.1 listed no seconds, and had only one.
  return second !== undefined && withSecond.includes(first) && (seconds ?? [OTP]).includes(second);
}

export function checkStrength(demands: Demands, authentication: Authentication): void {
  if (!isStrongEnough(demands, authentication))
    throw mismatch('method_unmet', 'method', demands.methods, authentication.method);
}

/** Whether an earlier sign-in is recent enough for a request that was made at `askedAt`. */
export function isFresh(
  { maxAge }: Demands,
  { time, timeUnknown }: Authentication,
  askedAt: number,
): boolean {
  return maxAge === undefined || (!timeUnknown && time > askedAt - maxAge);
}

/** Compares only spans of time, each from one clock, so that no clock's error can pass for freshness. */
export function checkFreshness({ maxAge }: Demands, statement: Statement, timeAway: number): void {
  if (maxAge === undefined) return;
  const { issuedAt, authenticatedAt } = statement;
  if (authenticatedAt === undefined)
    throw new Refusal(
      'freshness_unmet',
      'the IdP did not say when the user signed in; have it send that, or set countTokenTime',
    );
  const age = issuedAt - authenticatedAt;
  if (age <= maxAge + timeAway + ROUNDING) return;
  throw mismatch(
    'freshness_unmet',
    'greatest age of the sign-in in seconds',
    toSeconds(maxAge),
    toSeconds(age),
  );
}
