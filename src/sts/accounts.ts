import type { Claims } from '../claims/claims.js';
import type { Realm } from '../realms/realm.js';

/** A local user as they are now. */
export interface Account {
  /** As the directory spells it. */
  readonly username: string;
  readonly enabled: boolean;
  readonly claims: Claims;
  /** In base32. It is never a claim. */
  readonly totpSecret?: string;
}

export abstract class Accounts {
  abstract find(realm: Realm, username: string): Promise<Account | undefined>;
}
