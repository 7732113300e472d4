import { createHmac, type KeyObject, type X509Certificate } from 'node:crypto';
import type { KeyFile } from './key-file.js';
import type { KeyPair } from './key-pair.js';
import { currentOf, inStage, type KeyOwner, keysInUse } from './key-timeline.js';

/** A realm's keys at one time. A rotation makes a new object. */
export interface RealmKeys {
  /** Signs now. */
  readonly signing: KeyPair;
  /** The one that peers are told to encrypt for. */
  readonly encryption: KeyPair;
  /** For metadata and the JWKS: `signing` first, then the next key and the previous ones. */
  readonly published: readonly KeyPair[];
  /** For checking the realm's own tokens. */
  readonly ownCertificates: readonly X509Certificate[];
  readonly decryptionKeys: readonly KeyObject[];
  /** When the clock makes this object out of date. */
  readonly validUntil: number;
  /** A name that is stable for these parts, and tells nothing about them. */
  pseudonym(...parts: string[]): string;
}

export function realmKeys(realm: KeyOwner, file: KeyFile, now: number): RealmKeys {
  const signing = keysInUse(realm, 'signing', file, now);
  const encryption = keysInUse(realm, 'encryption', file, now);
  const likeliestFirst = ['current', 'previous', 'next', 'withdrawn'] as const;
  return {
    signing: currentOf(signing),
    encryption: currentOf(encryption),
    published: inStage(signing, 'current', 'next', 'previous'),
    ownCertificates: inStage(signing, ...likeliestFirst).map((key) => key.certificate),
    decryptionKeys: inStage(encryption, ...likeliestFirst).map((key) => key.privateKey),
    validUntil: Math.min(...[...signing, ...encryption].map(({ until }) => until)),
    pseudonym: (...parts) => pseudonym(file, ...parts),
  };
}

export function pseudonym({ secret }: KeyFile, ...parts: string[]): string {
  return createHmac('sha256', secret).update(JSON.stringify(parts)).digest('hex');
}
