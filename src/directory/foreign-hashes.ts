import { pbkdf2, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';

const MAX_BCRYPT_COST = 14;
const MAX_PBKDF2_ROUNDS = 2_000_000;

/** Not `2x`, which marks the hashes of a faulty implementation. */
const BCRYPT = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{53}$/;

/** The PHC string, and passlib's form of it, which has a bare count and a dot for the plus. */
const PBKDF2 =
  /^\$pbkdf2(?:-(sha1|sha256|sha512))?\$(?:i=)?([1-9]\d*)(?:,l=(\d+))?\$([A-Za-z0-9+./]{6,344})={0,2}\$([A-Za-z0-9+./]{22,86})={0,2}$/;

const DIGEST_BYTES = { sha1: 20, sha256: 32, sha512: 64 };

/** A password hash that another product has made. Both kinds run on Node's pool threads. */
export interface ForeignHash {
  /** Why it must not be checked, if it must not. */
  readonly fault?: string;
  /** The password goes in as it was typed, for that is what other products hash. */
  matches(password: string): Promise<boolean>;
}

export function foreignHash(text: string): ForeignHash | undefined {
  return asBcrypt(text) ?? asPbkdf2(text);
}

function asBcrypt(text: string): ForeignHash | undefined {
  const [, cost] = BCRYPT.exec(text) ?? [];
  if (!cost) return undefined;
  return {
    fault:
      Number(cost) > MAX_BCRYPT_COST ? tooCostly(`a cost up to ${MAX_BCRYPT_COST}`) : undefined,
    matches: async (password) => (await import('@node-rs/bcrypt')).verify(password, text),
  };
}

function asPbkdf2(text: string): ForeignHash | undefined {
  const [, digest = 'sha1', iterations, length, salt, derived] = PBKDF2.exec(text) ?? [];
  if (!salt || !derived) return undefined;
  const key = bytesOf(derived);
  if (length && Number(length) !== key.length) return undefined;
  // RFC 8018, 5.2: each block of the key takes all the iterations.
  const blocks = Math.ceil(key.length / DIGEST_BYTES[digest as keyof typeof DIGEST_BYTES]);
  const bound = `up to ${MAX_PBKDF2_ROUNDS} iterations, counted once for each block of its key`;
  const derive = (password: string): Promise<Buffer> =>
    promisify(pbkdf2)(password, bytesOf(salt), Number(iterations), key.length, digest);
  return {
    fault: Number(iterations) * blocks > MAX_PBKDF2_ROUNDS ? tooCostly(bound) : undefined,
    matches: async (password) => timingSafeEqual(await derive(password), key),
  };
}

const bytesOf = (text: string): Buffer => Buffer.from(text.replaceAll('.', '+'), 'base64');

const tooCostly = (bound: string): string => `costs too much to check; it may have ${bound}`;

/** A hash that costs what this one does, and has nothing else of it. It serves for Argon2 too. */
export function blanked(hash: string): string {
  if (BCRYPT.test(hash)) return hash.slice(0, -53) + '.'.repeat(53);
  return hash.replace(/\$[^$]+\$[^$]+$/, (saltAndKey) => saltAndKey.replace(/[^$=]/g, 'A'));
}
