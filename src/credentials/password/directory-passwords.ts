import { Refusal } from '../../base/errors/refusal.js';
import type { MessageKey } from '../../base/languages/messages.js';
import { MINUTE } from '../../base/text/time.js';
import type { DirectoryEntry, PasswordObjection } from '../../directory/directory-entry.js';
import { invalid } from './password-refusals.js';

/** No password expires this soon. */
const JUST_SET = 10 * MINUTE;
const MAX_LENGTH = 256;

const OBJECTIONS: Record<Exclude<PasswordObjection['kind'], 'forbidden'>, MessageKey> = {
  short: 'newPassword.tooShort',
  simple: 'renewal.simple',
  used: 'renewal.used',
  policy: 'renewal.policy',
};

/** Refuses all but a password that signs her in. */
export async function checkAtServer(entry: DirectoryEntry, password: string): Promise<void> {
  const expiry = await expiryOf(entry, password);
  if (expiry === undefined) return;
  throw new Refusal(entry.changePassword ? 'password_expired' : 'password_unchangeable', expiry);
}

/**
 * Changes a password that has expired, and no other: a second factor has not been shown yet. It makes
 * one guess at most, and says whether it was this call that changed it.
 */
export async function renewAtServer(
  entry: DirectoryEntry,
  old: string,
  chosen: string,
): Promise<boolean> {
  // The form has been sent twice.
  if (Date.now() < (entry.passwordSetAt ?? 0) + JUST_SET)
    return checkAtServer(entry, chosen).then(() => false);
  const expiry = await expiryOf(entry, old);
  if (expiry === undefined)
    throw new Refusal(
      'password_unchangeable',
      `the password of ${entry.username} has not expired`,
      'renewal.needless',
    );
  if (!entry.changePassword) throw new Refusal('password_unchangeable', expiry);
  if (chosen.length > MAX_LENGTH)
    throw new Refusal('password_unfit', 'the new password is too long', 'newPassword.tooLong');
  const objection = await entry.changePassword(old, chosen);
  if (!objection) return true;
  const detail = `the directory does not change the password of ${entry.username}: ${objection.detail}`;
  throw objection.kind === 'forbidden'
    ? new Refusal('password_unchangeable', detail)
    : new Refusal('password_unfit', detail, OBJECTIONS[objection.kind]);
}

/** Refuses a wrong password. Of a right one that has expired, it gives what the log is to say. */
async function expiryOf(entry: DirectoryEntry, password: string): Promise<string | undefined> {
  const verdict = password ? await entry.judgePassword(password) : undefined;
  if (verdict?.is === 'right') return undefined;
  const refusal = `the directory refuses the password of ${entry.username}`;
  const detail = verdict?.cause ? `${refusal}: ${verdict.cause}` : refusal;
  if (verdict?.is === 'expired') return detail;
  throw invalid(detail);
}
