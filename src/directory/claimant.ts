import type { AccountHead } from './account.js';

/** Whom a typed name stands for, among the users whose hashes the broker holds itself. */
export interface Claimant {
  /** Absent if it stands for nobody. Its password then costs as much to refuse as anybody's. */
  readonly account?: AccountHead;
  /** Whether the check belongs in the queue for costly hashes. It does not tell who exists. */
  readonly isCostly: boolean;
  hasPassword(password: string): Promise<boolean>;
  /** Where the hash is another product's: keeps ours, of the same password, in its place. */
  readonly rehash?: (passwordHash: string) => Promise<void>;
}
