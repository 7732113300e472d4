import { randomInt } from 'node:crypto';
import { digest, randomId } from '../../base/text/secrets.js';
import { RECOVERY } from '../../claims/identity.js';
import { type Account, enrolmentsOf } from '../../directory/account.js';
import type { NewEnrolment } from '../../directory/enrolments/enrolments.js';

const COUNT = 10;
/** Crockford's base32, which has no two characters that look alike. */
const ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz';
/** 120 bits. From 112, NIST SP 800-63B lets a look-up secret be kept under a quick hash. */
const LENGTH = 24;

/** The digests of the codes that are not yet used. */
export type Unused = readonly string[];

/** `salt` is the enrolment's secret, which stays the same as its codes are used. */
export function digestOfCode(salt: string, typed: string): string {
  const plain = typed.normalize('NFKC').toLowerCase().replace(/o/g, '0').replace(/[il]/g, '1');
  return digest(`${salt} ${plain.replace(/[^0-9a-z]/g, '')}`);
}

/** The codes are shown once, and only the enrolment is kept. */
export function newRecoveryCodes(): { codes: string[]; enrolment: NewEnrolment } {
  const codes = Array.from({ length: COUNT }, newCode);
  const secret = randomId();
  const details: Unused = codes.map((code) => digestOfCode(secret, code));
  return { codes, enrolment: { factor: RECOVERY, secret, details } };
}

export function recoveryCodesLeft(account: Account): number {
  return enrolmentsOf<Unused>(account, RECOVERY)[0]?.details?.length ?? 0;
}

function newCode(): string {
  const characters = Array.from({ length: LENGTH }, () => ALPHABET[randomInt(ALPHABET.length)]);
  return characters.join('').replace(/.{6}(?=.)/g, '$&-');
}
