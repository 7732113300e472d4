import { digest, sameSecret } from './secrets.js';

const HASHED = /^\$sha256\$[\w-]{43}$/;

/**
 * What is stored in the place of a secret that is only ever compared. Unlike a password, a random
 * secret cannot be guessed, so it needs no salt and no slow hash.
 */
export const hashOfSecret = (secret: string): string => `$sha256$${digest(secret)}`;

export const isHashOfSecret = (stored: string): boolean => HASHED.test(stored);

/** `stored` is the secret or its hash. A hash never passes for its secret. */
export function matchesSecret(stored: string, shown: string): boolean {
  return sameSecret(stored, isHashOfSecret(stored) ? hashOfSecret(shown) : shown);
}
