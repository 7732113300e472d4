import { createPublicKey, type KeyObject } from 'node:crypto';
import { decodeText } from '../base/text/decode.js';
import { jsonObject } from '../base/text/json.js';
import { isDer, readCertificates } from '../keys/certificates.js';
import { signingKeys } from './published.js';

const PUBLIC_KEY = /-----BEGIN (?:RSA )?PUBLIC KEY-----[^-]+-----END (?:RSA )?PUBLIC KEY-----/g;
const PRIVATE_KEY = /PRIVATE KEY-----|"d"\s*:/;

/** A client's public keys, as a key set, one JWK, public keys in PEM, or certificates. */
export function readPublicKeys(bytes: Buffer): KeyObject[] {
  const text = isDer(bytes) ? '' : decodeText(bytes).trim();
  if (PRIVATE_KEY.test(text))
    throw new Error('it holds a private key, which only the client may have');
  if (text.startsWith('{'))
    return signingKeys(jsonObject(text)?.kty ? Buffer.from(`{"keys":[${text}]}`) : bytes);
  const inPem = text.match(PUBLIC_KEY)?.map((pem) => createPublicKey(pem));
  return inPem ?? readCertificates(bytes).map(({ publicKey }) => publicKey);
}
