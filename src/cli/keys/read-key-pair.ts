import { createPrivateKey, type KeyObject } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { isDer, readCertificates } from '../../keys/certificates.js';
import { type KeyPair, keyPairIn } from '../../keys/key-pair.js';
import { readPkcs12 } from '../../keys/pkcs12.js';
import { readPrivateKey } from '../../keys/private-key.js';
import { decodeText } from '../../text/decode.js';

export interface KeySource {
  readonly cert?: string;
  readonly passwordFile?: string;
}

export async function readKeyPair(
  file: string,
  { cert, passwordFile }: KeySource,
): Promise<KeyPair> {
  const [bytes, password] = [await readFile(file), await readPassword(passwordFile)];
  if (isDer(bytes) && !cert) return readPkcs12(bytes, password);
  const key = bytes.includes('ENCRYPTED') ? decrypt(bytes, password) : readPrivateKey(bytes);
  if (!cert && !bytes.includes('BEGIN CERTIFICATE')) {
    throw new Error('it holds no certificate; name one with --cert');
  }
  return keyPairIn(key, readCertificates(cert ? await readFile(cert) : bytes));
}

/** Never an argument, which every user of the machine could see. */
/** Never an argument, which every user of the machine could see. */
export async function readPassword(file: string | undefined): Promise<string> {
  if (!file) return process.env.CROSSREALM_KEY_PASSWORD ?? '';
  const bytes = await (file === '-' ? buffer(process.stdin) : readFile(file));
  return decodeText(bytes).replace(/\r?\n$/, '');
}

function decrypt(key: Buffer, passphrase: string): KeyObject {
  try {
    return createPrivateKey({ key, passphrase });
  } catch {
    throw new Error('the password is wrong, or the file is damaged');
  }
}
