import type { KeyObject, X509Certificate } from 'node:crypto';
import { explain, Refusal } from '../base/errors/refusal.js';
import type { TlsTrust } from '../base/http/transport.js';
import { type ChainPolicy, checkChain } from '../keys/certificate-chain.js';
import { type DistinguishedName, hasSubject, subjectOf } from '../keys/distinguished-name.js';
import {
  checkSuccessor,
  MAX_LIST_BYTES,
  readRevocationList,
  type RevocationList,
} from '../keys/revocation-list.js';
import type { Edition, Reader } from './readers.js';
import type { RemoteDocuments } from './remote-documents.js';

/** The CAs that a realm file trusts for one purpose. */
export interface Authority {
  readonly certificates: readonly X509Certificate[];
  readonly intermediates: readonly X509Certificate[];
  /** Each a URL, or the list in a file. */
  readonly crls: readonly (string | RevocationList)[];
  readonly crlRefresh?: number;
}

/** CAs, and the one name that they must vouch for. */
export interface PeerAuthority extends Authority {
  readonly subject: DistinguishedName;
}

/** What decides which of an authority's lists are fetched, and whose signature they need. */
export function listTerms({ certificates, intermediates, crls, crlRefresh }: Authority): unknown[] {
  return [certificates, intermediates, crls.filter((list) => typeof list === 'string'), crlRefresh];
}

/** What `checkChain` needs, with the revocation lists as they are now. */
export async function chainPolicy(
  documents: RemoteDocuments,
  realm: Edition,
  reader: Reader,
  ca: Authority,
  allowLegacy: boolean,
  { caCertificates }: TlsTrust = {},
): Promise<ChainPolicy> {
  const fetched = (url: string): Promise<RevocationList> =>
    documents
      .open<RevocationList>(realm, reader, {
        url,
        caCertificates,
        refreshEvery: ca.crlRefresh,
        maxBytes: MAX_LIST_BYTES,
        read: async (bytes, lastGood) => {
          const signers = [...ca.certificates, ...ca.intermediates];
          const list = await readRevocationList(bytes, signers, allowLegacy);
          const previous = await lastGood();
          if (previous) checkSuccessor(list, previous);
          return { value: list, validUntil: list.validUntil };
        },
      })
      .current()
      .catch((error: unknown) => {
        throw new Refusal('revocation_unknown', explain(error));
      });
  const revocationLists = await Promise.all(
    ca.crls.map(async (list) => (typeof list === 'string' ? fetched(list) : list)),
  );
  return { anchors: ca.certificates, revocationLists, allowLegacy };
}

/** The keys that the CA vouches for: of those `offered` by a message, or else of those `known`. */
export async function certifiedKeys(
  ca: PeerAuthority,
  policy: ChainPolicy,
  { offered, known }: Record<'offered' | 'known', readonly X509Certificate[]>,
  now: number,
): Promise<KeyObject[]> {
  const candidates = offered.length > 0 ? offered : known;
  const intermediates = [...ca.intermediates, ...known, ...offered];
  const keys: KeyObject[] = [];
  let refusal: unknown;
  for (const candidate of candidates) {
    if (!(await hasSubject(candidate, ca.subject))) continue;
    try {
      await checkChain(candidate, intermediates, policy, now);
      keys.push(candidate.publicKey);
    } catch (error) {
      refusal ??= error;
    }
  }
  if (keys.length > 0) return keys;
  const detail =
    candidates.length > 0
      ? `ca.subject is not the subject of ${candidates.map(subjectOf).join(' or ')}`
      : "the message holds no certificate; put the signer's in certificates or metadata";
  throw refusal ?? new Refusal('certificate_untrusted', detail);
}
