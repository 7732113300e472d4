import { z } from 'zod';
import { parseName, subjectOf } from '../../keys/distinguished-name.js';
import { readRevocationList } from '../../keys/revocation-list.js';
import type { Authority } from '../../metadata/authority.js';
import { RealmFolder } from '../realm-folder.js';
import { fileOrUrl, isUrl } from './file-or-url.js';
import { attempt, certificateFiles, duration, listOf, text } from './values.js';

export const authorityFields = {
  certificates: certificateFiles.describe('Files with the certificates of the trusted CAs.'),
  intermediates: certificateFiles
    .default([])
    .describe('Files with CAs between those and the signer. They are not trusted by themselves.'),
  crls: listOf(fileOrUrl)
    .default([])
    .describe('Revocation lists: files or URLs. A missing or expired one refuses.'),
  crlRefresh: duration.optional().describe("How often a list's URL is read again. Default: 1h."),
};

/** For a peer whose signatures are checked. */
export const caField = z
  .strictObject({
    ...authorityFields,
    subject: text
      .transform(attempt(parseName))
      .describe('The whole subject of its certificate, such as `CN=sts.example, O=Example`.'),
  })
  .optional()
  .describe('Trust any certificate that these CAs issue to this subject, and no other.');

export type WrittenAuthority = z.output<z.ZodObject<typeof authorityFields>>;

/** Reads the lists that are files, so that a wrong one is a fault of the realm file. */
export async function loadAuthority<T extends WrittenAuthority>(
  written: T,
  allowLegacy: boolean,
): Promise<Omit<T, 'crls'> & Authority> {
  const authorities = [...written.certificates, ...written.intermediates];
  const other = authorities.find(({ ca }) => !ca);
  if (other) throw new Error(`${subjectOf(other)} is not the certificate of a CA`);
  if (written.crlRefresh && !written.crls.some(isUrl)) {
    throw new Error('crlRefresh needs a URL in crls');
  }
  const crls = written.crls.map(async (name) => {
    if (isUrl(name)) return name;
    try {
      return await readRevocationList(
        RealmFolder.current.readOperators(name),
        authorities,
        allowLegacy,
      );
    } catch (cause) {
      throw new Error(`its revocation list ${name}`, { cause });
    }
  });
  return { ...written, crls: await Promise.all(crls) };
}
