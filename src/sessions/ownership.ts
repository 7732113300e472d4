import type { Identity } from '../claims/identity.js';
import { isStoredAccount } from '../directory/stored/stored-user.js';
import { subjectKey } from '../standing/holder.js';

/** A name can pass to another account. Release 0.1 noted no id, and had no stored users. */
export function isSameAccount(noted: string | undefined, accountId: string | undefined): boolean {
  if (!noted) return !isStoredAccount(accountId);
  return noted === (accountId ?? noted);
}

/** Whether a session or a grant that holds `held` is this user's, and no former holder's of her name. */
export function belongsTo(held: Identity, user: Identity): boolean {
  return (
    subjectKey(held.subject) === subjectKey(user.subject) &&
    isSameAccount(held.accountId, user.accountId) &&
    (held.source !== user.source || held.provider === user.provider)
  );
}
