import {
  createHash,
  createPrivateKey,
  type JsonWebKey,
  type KeyObject,
  X509Certificate,
} from 'node:crypto';
import { DAY } from '../text/time.js';

const CERTIFICATE_LIFETIME = 3650 * DAY;

export interface KeyPair {
  /** The certificate's SHA-256 thumbprint. */
  readonly id: string;
  readonly privateKey: KeyObject;
  readonly certificate: X509Certificate;
}

export function keyPair(privateKey: KeyObject, certificate: X509Certificate): KeyPair {
  if (!certificate.checkPrivateKey(privateKey)) {
    throw new Error('the certificate does not belong to the key');
  }
  const bits = privateKey.asymmetricKeyDetails?.modulusLength ?? 0;
  if (privateKey.asymmetricKeyType !== 'rsa' || bits < 2048) {
    throw new Error('the key must be RSA, of 2048 bits or more');
  }
  const id = createHash('sha256').update(certificate.raw).digest('base64url');
  return { id, privateKey, certificate };
}

export function privateJwk({ id, privateKey, certificate }: KeyPair): JsonWebKey {
  return {
    ...privateKey.export({ format: 'jwk' }),
    kid: id,
    x5c: [certificate.raw.toString('base64')],
  };
}

/** A new RSA key with a self-signed certificate. */
export async function generateKeyPair(commonName: string, now: number): Promise<KeyPair> {
  const { X509CertificateGenerator } = await import('@peculiar/x509');
  const algorithm = {
    name: 'RSASSA-PKCS1-v1_5',
    hash: 'SHA-256',
    modulusLength: 2048,
    publicExponent: new Uint8Array([1, 0, 1]),
  };
  const keys = await crypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  const certificate = await X509CertificateGenerator.createSelfSigned({
    name: [{ CN: [commonName] }],
    // A day back, for peers whose clocks are behind.
    notBefore: new Date(now - DAY),
    notAfter: new Date(now + CERTIFICATE_LIFETIME),
    signingAlgorithm: algorithm,
    keys,
  });
  const pkcs8 = Buffer.from(await crypto.subtle.exportKey('pkcs8', keys.privateKey));
  return keyPair(
    createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' }),
    new X509Certificate(Buffer.from(certificate.rawData)),
  );
}
