import { PASSKEY } from '../../claims/methods.js';
import type { Realm } from '../../realms/realm.js';
import { usernameKey } from '../../realms/schema/users.js';
import { type Account, type AccountHead, passwordStampOf } from '../account.js';
import { type Enrolment, enrolmentStampOf, withoutLoneRecovery } from './enrolment.js';

/** What one user has set up for herself. It is laid over the account that her directory gives. */
export interface OwnRecord {
  readonly accountId: string;
  /** As of the last write. */
  readonly username: string;
  /** For a user in the files. It holds while the file's hash has the stamp `inPlaceOf`. */
  readonly password?: { readonly hash: string; readonly inPlaceOf: string };
  /** For a user in the files: the stamp of her hash there, when she was last seen. */
  readonly seenWith?: string;
  /** When her name was found to be missing from the files. */
  readonly leftAt?: number;
  readonly enrolments: readonly Enrolment[];
  /** The stamps of the directory's enrolments that have been removed or replaced here. */
  readonly withdrawn: readonly string[];
}

export function ownHash({ passwordStamp }: AccountHead, own?: OwnRecord): string | undefined {
  return own?.password?.inPlaceOf === passwordStamp ? own.password.hash : undefined;
}

/** Nothing if the files do not have her name. */
export function stampInFiles({ users }: Realm, username: string): string | undefined {
  const user = users.get(usernameKey(username));
  return user && passwordStampOf(user.password);
}

/**
 * A user in the files has no id but her name, which another may be given. Where a name has been
 * missing, only the same hash shows that the same user is back, as after a file was rolled back.
 */
export function isOfFormerUser(realm: Realm, { username, leftAt, seenWith }: OwnRecord): boolean {
  if (leftAt === undefined) return false;
  return seenWith === passwordStampOf() || seenWith !== stampInFiles(realm, username);
}

/** Her enrolments whose place is taken by one that an admin has written since. */
export function supersededIn(own: OwnRecord, given: readonly Enrolment[] = []): Enrolment[] {
  const factors = notWithdrawn(own, given).map(({ factor }) => factor);
  return own.enrolments.filter(({ factor }) => factors.includes(factor));
}

function notWithdrawn({ withdrawn }: OwnRecord, given: readonly Enrolment[] = []): Enrolment[] {
  return given.filter((one) => !withdrawn.includes(enrolmentStampOf(one)));
}

export function withOwn<Given extends AccountHead & Partial<Pick<Account, 'enrolments'>>>(
  realm: Realm,
  given: Given,
  own?: OwnRecord,
): Given {
  if (!own) return given;
  const hash = ownHash(given, own);
  const superseded = supersededIn(own, given.enrolments);
  const enrolments = withoutLoneRecovery([
    ...notWithdrawn(own, given.enrolments),
    ...own.enrolments.filter(
      (one) => !superseded.includes(one) && (one.factor !== PASSKEY || realm.account.passkeys),
    ),
  ]);
  const times = enrolments.flatMap(({ addedAt }) => addedAt ?? []);
  return {
    ...given,
    passwordStamp: hash ? passwordStampOf(hash) : given.passwordStamp,
    guardedSince: times.length > 0 ? Math.min(...times) : undefined,
    enrolments,
  };
}
