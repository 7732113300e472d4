import { join } from 'node:path';
import { XMLSerializer } from '@xmldom/xmldom';
import { scratchFolder } from './scratch.ts';
import { find, xmlsec } from './xmlsec.ts';

const XENC = 'http://www.w3.org/2001/04/xmlenc#';

export const encryptedAssertion = (data) =>
  `<saml:EncryptedAssertion xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion">${data}</saml:EncryptedAssertion>`;

/** Has xmlsec1 make an EncryptedData of this text. */
export function encryptXml(
  xml,
  certificate,
  { cipher = 'aes256-gcm', transport = 'rsa-oaep-mgf1p' } = {},
) {
  const folder = scratchFolder({ 'certificate.pem': certificate, 'plain.xml': xml });
  const algorithm = (cipher.endsWith('gcm') ? 'http://www.w3.org/2009/xmlenc11#' : XENC) + cipher;
  const value = '<CipherData><CipherValue/></CipherData>';
  const template =
    `<EncryptedData xmlns="${XENC}" Type="${XENC}Element"><EncryptionMethod Algorithm="${algorithm}"/>` +
    `<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><EncryptedKey xmlns="${XENC}">` +
    `<EncryptionMethod Algorithm="${XENC}${transport}"/>${value}</EncryptedKey></KeyInfo>${value}</EncryptedData>`;
  const sessionKey = cipher.startsWith('aes') ? `aes-${cipher.slice(3, 6)}` : 'des-192';
  const files = [
    '--pubkey-cert-pem',
    join(folder, 'certificate.pem'),
    '--binary-data',
    join(folder, 'plain.xml'),
  ];
  return xmlsec(['--encrypt', '--session-key', sessionKey, ...files], template)
    .replace(/^<\?xml.*\?>/, '')
    .trim();
}

/** Has xmlsec1 open the document's first EncryptedData. */
export function decryptXml(xml, { keyFile }) {
  const data = new XMLSerializer().serializeToString(find(xml, 'EncryptedData')[0]);
  return xmlsec(
    ['--decrypt', '--privkey-pem', keyFile, '--enabled-key-data', 'enc-key,key-name'],
    data,
  );
}
