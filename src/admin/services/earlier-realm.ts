import { type Owner, prefixOfOwner } from '../../base/store/records.js';
import type { Store } from '../../base/store/store.js';

/**
 * How the names start of the kinds that tell of a realm's people. No mark that something is used or
 * has ended is among them: a new realm has the old one's address, so what is spent must stay so.
 */
const OF_PEOPLE = [
  'account-notice',
  'activity',
  'consent',
  'holdings',
  'idp-heard',
  'lockouts',
  'login',
  'oidc-grant',
  'password-failures',
  'recent-',
  'session',
  'totp-failures',
  'trace',
  'trip',
];

/** Takes from the store what a new realm would show of an earlier one of its name. */
export function forgetEarlierRealm(store: Store, realm: Owner): Promise<void> {
  const prefix = prefixOfOwner(realm);
  return store.clear(prefix, (key) => OF_PEOPLE.some((kind) => key.startsWith(prefix + kind)));
}
