import { z } from 'zod';
import type { DirectoryQuery } from '../claims/adfs/directory-query.js';
import type { Realm } from '../realms/realm.js';
import { type Account, type AccountHead, passwordStampOf } from './account.js';

/** What a directory says of a password. One that has `expired` is the right one. */
export interface Verdict {
  readonly is: 'right' | 'expired' | 'refused';
  /** For the log alone. */
  readonly cause?: string;
}

export const verdictOf = (isRight: boolean): Verdict => ({ is: isRight ? 'right' : 'refused' });

/** How many wrong passwords a directory takes without locking the account. */
export interface GuessLimit {
  readonly most: number;
  /** How long it remembers one. */
  readonly window: number;
  /** How many it has counted by now, if it tells. */
  counted(): Promise<number | undefined>;
}

/** Why a directory has not changed a password. */
export interface PasswordObjection {
  readonly kind: 'short' | 'simple' | 'used' | 'policy' | 'forbidden';
  readonly detail: string;
}

/** An account that a directory has found, and that it can be asked more about. */
export interface DirectoryEntry extends AccountHead {
  /** For the log, where more is known than that she is disabled. */
  readonly whyDisabled?: string;
  judgePassword(password: string): Promise<Verdict>;
  readonly guessLimit?: () => Promise<GuessLimit | undefined>;
  /** For one that has expired. */
  readonly changePassword?: (old: string, chosen: string) => Promise<PasswordObjection | undefined>;
  account(): Promise<Account>;
}

/** The directory has the name, but not as one user's. */
export const AMBIGUOUS = 'ambiguous';

export type Finding = DirectoryEntry | typeof AMBIGUOUS | undefined;

/** One place that accounts come from. When it cannot answer, it throws `credentials_unchecked`. */
export interface Directory {
  find(name: string): Promise<Finding>;
  /** For rules: one list of values for each attribute, from all the entries that the query finds. */
  query?(query: DirectoryQuery, params: readonly string[]): Promise<string[][]>;
}

/** For an account on another server, which tells neither of new passwords nor of who needs a second factor. */
export function remoteHead(
  { requireTotp }: Realm,
  { id, username, enabled }: Pick<AccountHead, 'id' | 'username' | 'enabled'>,
): AccountHead {
  return {
    id,
    username,
    enabled,
    passwordStamp: passwordStampOf(),
    needsSecondFactor: requireTotp,
    ownsPassword: false,
  };
}

/** An id of any other kind is not ours to read, and counts as absent. */
export const lastingId = z
  .union([z.string().min(1), z.int()])
  .optional()
  .catch(undefined);
