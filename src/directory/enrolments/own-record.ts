import { PASSKEY } from '../../claims/methods.js';
import type { Realm } from '../../realms/realm.js';
import { type Account, type AccountHead, passwordStampOf } from '../account.js';
import { type Enrolment, enrolmentStampOf, withoutLoneRecovery } from './enrolment.js';

/** What one user has set up for herself. It is laid over the account that her directory gives. */
export interface OwnRecord {
  readonly accountId: string;
  /** As of the last write. */
  readonly username: string;
  /** For a user in the files. It holds while the file's hash has the stamp `inPlaceOf`. */
  readonly password?: { readonly hash: string; readonly inPlaceOf: string };
  readonly enrolments: readonly Enrolment[];
  /** The stamps of the directory's enrolments that have been removed or replaced here. */
  readonly withdrawn: readonly string[];
}

export function ownHash({ passwordStamp }: AccountHead, own?: OwnRecord): string | undefined {
  return own?.password?.inPlaceOf === passwordStamp ? own.password.hash : undefined;
}

export function withOwn<Given extends AccountHead & Partial<Pick<Account, 'enrolments'>>>(
  realm: Realm,
  given: Given,
  own?: OwnRecord,
): Given {
  if (!own) return given;
  const hash = ownHash(given, own);
  const usable = withoutLoneRecovery([
    ...(given.enrolments ?? []).filter((one) => !own.withdrawn.includes(enrolmentStampOf(one))),
    ...own.enrolments.filter(({ factor }) => factor !== PASSKEY || realm.account.passkeys),
  ]);
  // A secret that an admin has written since takes the place of hers.
  const enrolments = usable.filter(
    ({ factor, addedAt }) =>
      !addedAt || !usable.some((other) => other.factor === factor && !other.addedAt),
  );
  const times = usable.flatMap(({ addedAt }) => addedAt ?? []);
  return {
    ...given,
    passwordStamp: hash ? passwordStampOf(hash) : given.passwordStamp,
    guardedSince: times.length > 0 ? Math.min(...times) : undefined,
    enrolments,
  };
}
