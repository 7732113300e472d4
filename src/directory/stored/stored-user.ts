import { type Claims, valuesOf } from '../../claims/claims.js';
import type { Identity } from '../../claims/identity.js';
import type { Group } from '../../realms/editing/written.js';
import { usernameKey } from '../../realms/schema/users.js';

/** Starts each stored account's id. No subject starts so: a name has no colon, and an IdP's id no space. */
export const STORED_ACCOUNT = 'stored user:';

/** One user in the durable records. */
export interface StoredUser {
  /** Random, and never given to another. */
  readonly id: string;
  /**
   * Random, and new whenever the user's access ends. Sessions and grants carry it, so they are over
   * with the write itself, whatever becomes of the store. It outlasts a new hash of the same password.
   */
  readonly stamp: string;
  readonly passwordHash?: string;
  readonly username: string;
  readonly enabled: boolean;
  readonly requireTotp?: boolean;
  readonly totpSecret?: string;
  readonly claims: Claims;
  /** All but the password as the admin gave it, which is how the API shows it. */
  readonly written: Group;
}

export const isStoredAccount = (accountId = ''): boolean => accountId.startsWith(STORED_ACCOUNT);

/** What a pairwise name is made from. A stored user's passes to nobody who later gets the username. */
export function lastingName({ subject, accountId = '' }: Identity): string {
  return isStoredAccount(accountId) ? accountId : subject;
}

/** In the form in which they are compared. */
export function addressesIn(claims: Claims): string[] {
  const addresses = valuesOf(claims, 'email').map(usernameKey);
  return [...new Set(addresses)].filter((address) => address.includes('@'));
}
