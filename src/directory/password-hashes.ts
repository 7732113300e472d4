import { hash, verify } from '@node-rs/argon2';
import { ARGON2, HASH_COST_BOUNDS, isAffordable, workOf } from '../base/text/hash-cost.js';
import type { Realm } from '../realms/realm.js';
import { foreignHash } from './foreign-hashes.js';

// OWASP's first choice for Argon2id, which is the library's default algorithm.
const COST = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };

/** Costs what our own hashes do. */
export const DEFAULT_DECOY = `$argon2id$v=19$m=${COST.memoryCost},t=${COST.timeCost},p=${COST.parallelism}$${'A'.repeat(22)}$${'A'.repeat(43)}`;

const ARGON2_FORM = 'must be an Argon2 hash, such as $argon2id$v=19$m=19456,t=2,p=1$<salt>$<hash>';

/** Published passwords are hashed with this salt, by which the broker knows them. */
const SAMPLE_SALT = Buffer.from('crossrealm-sample').toString('base64').replace(/=+$/, '');

// One password may be typed as different code points on different keyboards.
const normalized = (password: string): string => password.normalize('NFC');

export function hashPassword(password: string): Promise<string> {
  return hash(normalized(password), COST);
}

export function passwordMatches(passwordHash: string, password: string): Promise<boolean> {
  return foreignHash(passwordHash)?.matches(password) ?? verify(passwordHash, normalized(password));
}

export function isCostly(passwordHash: string): boolean {
  if (foreignHash(passwordHash)) return true;
  return workOf(passwordHash) > 2 * COST.memoryCost * COST.timeCost;
}

/** Why an Argon2 hash that another system has made cannot be taken over, if it cannot. */
export async function faultInHash(given: string, form = ARGON2_FORM): Promise<string | undefined> {
  if (!ARGON2.test(given)) return form;
  if (!isAffordable(given)) return `costs too much to check; it may have ${HASH_COST_BOUNDS}`;
  // Only the library knows all that it refuses, and a sign-in is too late to find out.
  return passwordMatches(given, '').then(
    () => undefined,
    () => form,
  );
}

export function hasSamplePasswords({ users }: Realm): boolean {
  return [...users.values()].some(({ password }) => password?.includes(`$${SAMPLE_SALT}$`));
}
