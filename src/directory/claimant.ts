import type { AccountHead } from './account.js';

/** Whom a typed name stands for, among the users whose hashes the broker holds itself. */
export interface Claimant {
  /** Absent if it stands for nobody. Its password then costs as much to refuse as anybody's. */
  readonly account?: AccountHead;
  /** For admins alone: why no password can be right, where more is known than that. */
  readonly hindrance?: 'shared address' | 'no password';
  /** Whether the check belongs in the queue for costly hashes. It does not tell who exists. */
  readonly isCostly: boolean;
  hasPassword(password: string): Promise<boolean>;
  /** Where the hash is another product's: keeps ours, of the same password, in its place. */
  readonly rehash?: (passwordHash: string) => Promise<void>;
}

/** `user` is whom the name stands for, and `bearers` are those who have it as an address. */
export function hindranceOf(
  user: { readonly hash?: string } | undefined,
  bearers: readonly string[],
): Claimant['hindrance'] {
  if (user) return user.hash === undefined ? 'no password' : undefined;
  return bearers.length > 1 ? 'shared address' : undefined;
}
