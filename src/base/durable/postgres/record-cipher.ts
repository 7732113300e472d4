import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { secretVariable, type Variables } from '../../input/secret-variable.js';
import type { PlacedEntry } from '../archive.js';

export const KEY_VARIABLE = 'CROSSREALM_DATABASE_KEY';
const MIN_KEY_LENGTH = 32;

const VERSION = 1;
const ALGORITHM = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** All of a record but its value. A value opens only with what it was sealed with. */
export type Binding = Omit<PlacedEntry, 'value'>;

const associated = ({ realm, kind, id, revision, expiresAt }: Binding): Buffer =>
  Buffer.from(JSON.stringify([VERSION, realm, kind, id, revision, expiresAt ?? null]));

/** A sealed value is a byte for the version, a random nonce, the ciphertext and the tag. */
export class RecordCipher {
  readonly #key: Buffer;

  constructor(environment: Variables) {
    const secret = secretVariable(environment, KEY_VARIABLE);
    if (!secret) {
      throw new Error(
        `a database needs ${KEY_VARIABLE}: the key that it has been used with, or for a new database one from \`openssl rand -base64 32\``,
      );
    }
    if (secret.length < MIN_KEY_LENGTH)
      throw new Error(`${KEY_VARIABLE} must have at least ${MIN_KEY_LENGTH} random characters`);
    this.#key = Buffer.from(hkdfSync('sha256', secret, '', 'crossrealm durable records', 32));
  }

  seal(binding: Binding, value: string): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(ALGORITHM, this.#key, nonce, { authTagLength: TAG_BYTES });
    cipher.setAAD(associated(binding));
    const parts = [cipher.update(value, 'utf8'), cipher.final(), cipher.getAuthTag()];
    return Buffer.concat([Buffer.of(VERSION), nonce, ...parts]);
  }

  /** Nothing if the key is another, or if the record has been changed or moved. */
  open(binding: Binding, sealed: Buffer): string | undefined {
    const [start, end] = [1 + NONCE_BYTES, sealed.length - TAG_BYTES];
    if (sealed[0] !== VERSION || end < start) return undefined;
    const nonce = sealed.subarray(1, start);
    const decipher = createDecipheriv(ALGORITHM, this.#key, nonce, { authTagLength: TAG_BYTES });
    decipher.setAAD(associated(binding)).setAuthTag(sealed.subarray(end));
    try {
      return Buffer.concat([
        decipher.update(sealed.subarray(start, end)),
        decipher.final(),
      ]).toString();
    } catch {
      return undefined;
    }
  }
}
