import { digest } from '../base/text/secrets.js';
import { orderedNow } from '../base/time/instant.js';
import type { Claims } from '../claims/claims.js';
import { type Identity, LOCAL } from '../claims/identity.js';

/** What every directory can tell at once of a local user. */
export interface AccountHead {
  /** Lasts as long as the account, where its directory has such an id. Otherwise it is the name. */
  readonly id: string;
  /** As the directory spells it. */
  readonly username: string;
  readonly enabled: boolean;
  /** Changes with the password, where the directory tells of that. */
  readonly passwordStamp: string;
  /** One factor is never enough for this user. */
  readonly needsSecondFactor: boolean;
}

/** A local user as they are now. */
export interface Account extends AccountHead {
  readonly claims: Claims;
  /** What the user has set up, such as a secret, under the name of its factor. Never a claim. */
  readonly enrolments?: Readonly<Record<string, string | undefined>>;
}

/** A digest of the hash and its salt, so that a copy of the store gives nothing to guess at. */
export const passwordStampOf = (passwordHash = ''): string => digest(passwordHash);

export function enrolmentStampOf({ enrolments }: Account, factor: string): string {
  return digest(enrolments?.[factor] ?? '');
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
