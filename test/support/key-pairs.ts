import { execFileSync } from 'node:child_process';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeKey } from './key-stock.ts';
import { scratchFolder } from './scratch.ts';

/**
 * A key that nothing else in this test file has, with a new self-signed certificate from OpenSSL.
 * `type` is `rsa:<bits>` or a curve.
 */
export function newKeyPair({ type = 'rsa:2048', subject = '/CN=test', altName, days = 30 } = {}) {
  const folder = scratchFolder();
  const [keyFile, certificateFile] = [join(folder, 'key.pem'), join(folder, 'certificate.pem')];
  writeKey(keyFile, type);
  const output = [
    '-out',
    certificateFile,
    '-days',
    String(days),
    '-subj',
    subject,
    ...(altName ? ['-addext', `subjectAltName=${altName}`] : []),
  ];
  execFileSync('openssl', ['req', '-x509', '-key', keyFile, ...output], { stdio: 'pipe' });
  return readKeyPair(keyFile, certificateFile);
}

export function readKeyPair(keyFile, certificateFile) {
  const [key, certificate] = [keyFile, certificateFile].map((file) => readFileSync(file, 'utf8'));
  const { raw, publicKey } = new X509Certificate(certificate);
  return {
    keyFile,
    certificateFile,
    key,
    certificate,
    base64: raw.toString('base64'),
    privateKey: createPrivateKey(key),
    publicKey,
  };
}
