import type { KeyObject } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { checkKeyStrength } from '../../base/xml/algorithms.js';
import { readCertificates } from '../../keys/certificates.js';
import type { BeanDraft } from './draft.js';
import type { InputFile } from './inputs.js';
import type { Bean } from './spring-beans.js';

export const SHA1_ADVICE =
  'Fediz accepted SHA-1 signatures; if it still makes them, move it to SHA-256 or set allowLegacy';

/** Copies a peer's certificate into the realm, and returns its `certificates` setting. */
export function carryCertificate(
  draft: BeanDraft,
  file: string,
  value: Bean,
  given: readonly InputFile[],
): string[] {
  const isInline = value.text.includes('-----BEGIN');
  const name = basename(value.text.trim());
  try {
    const bytes = isInline
      ? Buffer.from(value.text)
      : (given.find((one) => basename(one.file) === name)?.bytes ??
        readFileSync(join(dirname(value.file), name)));
    const certificates = readCertificates(bytes);
    draft.files.set(file, certificates.join(''));
    if (!certificates.every(({ publicKey }) => isStrong(publicKey)))
      draft.note(value, 'its key is too short and is refused; replace it, or set allowLegacy');
  } catch {
    const what = isInline ? 'its certificate is damaged' : `no certificate ${name} was found`;
    draft.block(value, `${what}; save the certificate as ${file} in the realm's folder`);
  }
  return [file];
}

function isStrong(key: KeyObject): boolean {
  try {
    checkKeyStrength(key, false);
    return true;
  } catch {
    return false;
  }
}
