import { digest } from '../../base/text/secrets.js';
import { OTP, RECOVERY } from '../../claims/identity.js';
import { TOTP_SECRET } from '../../realms/schema/users.js';

/** One thing that a user has set up to sign in with. Never a claim. */
export interface Enrolment<Details = unknown> {
  /** Tells it from the user's others. It is no secret. */
  readonly id: string;
  readonly factor: string;
  /** What a proof is checked against. It never changes. */
  readonly secret: string;
  /** Finds the user, for a credential that comes with no name. No two in a realm have the same. */
  readonly lookup?: string;
  /** Whatever else its credential keeps. */
  readonly details?: Details;
  readonly name?: string;
  /** Absent where an admin has written it into the user's directory. */
  readonly addedAt?: number;
  readonly usedAt?: number;
}

/** An identity carries the stamp of each enrolment that it was proved by, and ends with it. */
export const enrolmentStampOf = ({ secret }: Enrolment): string => digest(secret);

/** The one-time code that a directory has for a user, if its secret is fit for use. */
export function givenCode(secret = ''): Enrolment[] {
  return TOTP_SECRET.test(secret) ? [{ id: OTP, factor: OTP, secret }] : [];
}

/** Recovery codes only stand in for other factors, so with none of those they count for nothing. */
export function withoutLoneRecovery(enrolments: readonly Enrolment[]): readonly Enrolment[] {
  return enrolments.some(({ factor }) => factor !== RECOVERY) ? enrolments : [];
}
