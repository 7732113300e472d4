import { digest } from '../base/text/secrets.js';
import { orderedNow } from '../base/time/instant.js';
import type { Claims } from '../claims/claims.js';
import { type Identity, LOCAL } from '../claims/identity.js';
import { type Enrolment, enrolmentStampOf } from './enrolments/enrolment.js';

/** What every directory can tell at once of a local user. */
export interface AccountHead {
  /** Lasts as long as the account, where its directory has such an id. Otherwise it is the name. */
  readonly id: string;
  /** As the directory spells it. */
  readonly username: string;
  readonly enabled: boolean;
  /** Changes with the password, where the directory tells of that. */
  readonly passwordStamp: string;
  /** When the password was set, where another server tells of that. */
  readonly passwordSetAt?: number;
  /** One factor is never enough for this user. */
  readonly needsSecondFactor: boolean;
  /** When she set up a second factor herself. From then on, a password alone is not enough. */
  readonly guardedSince?: number;
  /** Her password is the broker's to change, and no other server's. */
  readonly ownsPassword: boolean;
}

/** A local user as they are now. */
export interface Account extends AccountHead {
  readonly claims: Claims;
  readonly enrolments: readonly Enrolment[];
}

/** A digest of the hash and its salt, so that a copy of the store gives nothing to guess at. */
export const passwordStampOf = (passwordHash = ''): string => digest(passwordHash);

export function enrolmentsOf<Details>(
  { enrolments }: Account,
  factor: string,
): Enrolment<Details>[] {
  return enrolments.filter((one): one is Enrolment<Details> => one.factor === factor);
}

/** The part of an identity that ties it to this account, and to its password as it is now. */
export function tiedTo({
  id,
  username,
  passwordStamp,
}: AccountHead): Pick<Identity, 'subject' | 'accountId' | 'passwordStamp'> {
  return { subject: username, accountId: id, passwordStamp };
}

/** A user who has just shown one factor at the realm itself. */
export function localIdentity(account: AccountHead, method: string): Identity {
  const authentication = { method, factors: [method], time: Date.now() };
  return { ...tiedTo(account), source: LOCAL, since: orderedNow(), authentication };
}

/** The same, where the proof was checked against one of the user's enrolments. */
export function enrolledIdentity(account: AccountHead, enrolment: Enrolment): Identity {
  const enrolmentStamps = { [enrolment.factor]: enrolmentStampOf(enrolment) };
  return { ...localIdentity(account, enrolment.factor), enrolmentStamps };
}
