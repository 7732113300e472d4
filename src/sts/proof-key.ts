import {
  createPublicKey,
  type JsonWebKey,
  type KeyObject,
  type X509Certificate,
} from 'node:crypto';
import { compactDecrypt, CompactEncrypt } from 'jose';
import { certificateFromBase64 } from '../keys/certificates.js';
import type { RealmKeys } from '../keys/keyring.js';

/** The key that the presenter of a holder-of-key token must show that they have. */
export type ProofKey =
  | { readonly publicKey: KeyObject; readonly certificate?: X509Certificate }
  | { readonly secret: Buffer };

export type StoredProofKey =
  { readonly jwk: JsonWebKey; readonly certificate?: string } | { readonly sealed: string };

const sealingKey = (keys: RealmKeys): Buffer => Buffer.from(keys.pseudonym('proof key'), 'hex');

/** A secret is sealed under the realm's own, so that a copy of the store yields none. */
export async function storeProofKey(key: ProofKey, keys: RealmKeys): Promise<StoredProofKey> {
  if ('publicKey' in key) {
    return {
      jwk: key.publicKey.export({ format: 'jwk' }),
      certificate: key.certificate?.raw.toString('base64'),
    };
  }
  const jwe = new CompactEncrypt(key.secret).setProtectedHeader({ alg: 'dir', enc: 'A256GCM' });
  return { sealed: await jwe.encrypt(sealingKey(keys)) };
}

export async function restoreProofKey(stored: StoredProofKey, keys: RealmKeys): Promise<ProofKey> {
  if ('sealed' in stored)
    return {
      secret: Buffer.from((await compactDecrypt(stored.sealed, sealingKey(keys))).plaintext),
    };
  const { jwk, certificate } = stored;
  return {
    publicKey: createPublicKey({ key: jwk, format: 'jwk' }),
    certificate: certificate ? certificateFromBase64(certificate) : undefined,
  };
}
