import { mismatch, Refusal } from '../base/errors/refusal.js';
import { digest } from '../base/text/secrets.js';
import { DAY, formatInstant, SECOND } from '../base/text/time.js';
import { readJwtProfile, typeOfJwt } from './formats/jwt-reader.js';
import { checkAudience, checkIssuer, checkValidity, type Parties } from './token-checks.js';

/** A used assertion is remembered until it expires. */
const MAX_SINGLE_USE_LIFETIME = DAY;

export interface ClientTerms extends Parties {
  /** The application that it must stand for. */
  readonly client: string;
  readonly subject: string;
  readonly isReusable: boolean;
}

/** A JWT by which a program says who it is. Unlike a user's token, it need not say when it was made. */
export interface ClientAssertion extends ReturnType<typeof readJwtProfile> {
  readonly id: string;
  readonly subject: unknown;
  readonly madeAt?: number;
  readonly isRequestObject: boolean;
}

export function readClientAssertion(jwt: string): ClientAssertion {
  const read = readJwtProfile(jwt);
  const { jti, sub, iat } = read.profile;
  return {
    ...read,
    // Not of the whole token: anyone can make a second ECDSA signature from a first.
    id: typeof jti === 'string' ? jti : digest(JSON.stringify(read.profile)),
    subject: sub,
    madeAt: typeof iat === 'number' ? iat * SECOND : undefined,
    isRequestObject: 'response_type' in read.profile || typeOfJwt(jwt) === 'oauth-authz-req+jwt',
  };
}

/** RFC 7523, 3: every rule but that of single use. Returns when it stops being acceptable. */
export function checkClientAssertion(
  assertion: ClientAssertion,
  expected: ClientTerms,
  now: number,
): number {
  const { subject, expiresAt, profile } = assertion;
  checkIssuer(assertion, expected);
  if (subject !== expected.subject)
    throw mismatch('subject_mismatch', 'subject', expected.subject, subject);
  checkAudience(assertion, expected);
  checkValidity('assertion', assertion, now, expected.clockSkew);
  if (expiresAt === undefined) throw new Refusal('message_malformed', 'the assertion has no exp');
  if (!expected.isReusable && expiresAt > now + MAX_SINGLE_USE_LIFETIME + expected.clockSkew) {
    const detail = `the assertion expires at ${formatInstant(expiresAt)}, which is more than a day away`;
    throw new Refusal('message_malformed', detail);
  }
  // RFC 9101, 10.8: a signed request has passed through a browser.
  if (assertion.isRequestObject)
    throw new Refusal('message_malformed', 'this is a request object, and no assertion');
  if ('cnf' in profile)
    throw new Refusal('confirmation_unsupported', 'the assertion is bound to a key');
  return expiresAt + expected.clockSkew;
}
