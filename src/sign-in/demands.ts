import type { Authentication } from '../claims/identity.js';
import { mismatch, Refusal } from '../errors/refusal.js';
import { SECOND, toSeconds } from '../text/time.js';
import type { Statement } from '../trusted-idps/statement.js';
import type { Demands } from './sign-in-request.js';

/** Many IdPs write whole seconds. */
const ROUNDING = SECOND;

export function allowsMethod({ methods }: Demands, method: string): boolean {
  return methods?.includes(method) ?? true;
}

export function checkMethod(demands: Demands, method: string): void {
  if (!allowsMethod(demands, method))
    throw mismatch('method_unmet', 'method', demands.methods, method);
}

/** Whether an earlier sign-in will do for a request that was made at `askedAt`. */
export function isMetBy(
  demands: Demands,
  authentication: Authentication,
  askedAt: number,
): boolean {
  const { maxAge } = demands;
  const isFresh =
    maxAge === undefined || (!authentication.timeUnknown && authentication.time > askedAt - maxAge);
  return isFresh && allowsMethod(demands, authentication.method);
}

/** Compares only spans of time, each from one clock, so that no clock's error can pass for freshness. */
export function checkFreshness({ maxAge }: Demands, statement: Statement, timeAway: number): void {
  if (maxAge === undefined) return;
  const { issuedAt, authenticatedAt } = statement;
  if (authenticatedAt === undefined)
    throw new Refusal('freshness_unmet', 'the IdP did not say when the user signed in');
  const age = issuedAt - authenticatedAt;
  if (age <= maxAge + timeAway + ROUNDING) return;
  throw mismatch(
    'freshness_unmet',
    'greatest age of the sign-in in seconds',
    toSeconds(maxAge),
    toSeconds(age),
  );
}
