import type { X509Certificate } from 'node:crypto';
import type { Name } from '@peculiar/x509';
import { loadX509 } from './x509.js';

/** A parsed name: its parts in order, each in a form that can be compared. */
export type DistinguishedName = readonly string[];

export async function parseName(text: string): Promise<DistinguishedName> {
  const { Name } = await loadX509();
  const parts = /^[\w.]+=/.test(text) ? partsOf(new Name(text)) : [];
  if (parts.length === 0) throw new Error('write a name such as "CN=sts.example, O=Example"');
  return parts;
}

/** Every part must be equal. OpenSSL prints them first to last, and RFC 4514 last to first. */
export async function hasSubject(
  certificate: X509Certificate,
  name: DistinguishedName,
): Promise<boolean> {
  const x509 = await loadX509();
  try {
    const subject = partsOf(new x509.X509Certificate(certificate.raw).subjectName).join();
    return subject === name.join() || subject === name.toReversed().join();
  } catch {
    // Anyone can send a certificate, and one that cannot be read names nobody.
    return false;
  }
}

/** For a log. Node gives no `subject` for an empty name. */
export const subjectOf = ({ subject = '' }: Partial<X509Certificate>): string =>
  `"${subject.replaceAll('\n', ', ')}"`;

function partsOf(name: Name): string[] {
  return name.toJSON().map((part) => JSON.stringify(part, Object.keys(part).sort()));
}
