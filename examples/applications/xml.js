import { X509Certificate } from 'node:crypto';
import { DOMParser } from '@xmldom/xmldom';

export const parse = (xml) => new DOMParser().parseFromString(xml, 'text/xml');

export const find = (node, name) => Array.from(node.getElementsByTagNameNS('*', name));

export const textOf = (node, name) => find(node, name)[0]?.textContent;

/** The signing certificate in the broker's metadata, as PEM. */
export async function signingCertificate(metadataUrl) {
  const keys = find(parse(await (await fetch(metadataUrl)).text()), 'KeyDescriptor');
  const key = keys.find((one) => one.getAttribute('use') === 'signing');
  return new X509Certificate(Buffer.from(textOf(key, 'X509Certificate'), 'base64')).toString();
}
