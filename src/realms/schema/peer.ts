import type { z } from 'zod';
import { isSafeUrl } from '../../http/addresses.js';
import type { RoleKind } from '../../metadata/entity.js';
import { describePeer, metadataTrust, type PeerSettings, pickEntity } from '../../metadata/peer.js';
import { readMetadata } from '../../metadata/read-metadata.js';
import { RealmFolder } from '../realm-folder.js';
import { attempt, certificateFiles, duration, flag, text, url } from './values.js';

const isUrl = (metadata: string): boolean => /^[a-z]+:\/\//i.test(metadata);

/** What every application and IdP has that metadata can describe. */
export const peerFields = {
  metadata: text
    .refine((value) => !isUrl(value) || isSafeUrl(value), 'must be a file or an https URL')
    .optional()
    .describe('Its metadata: a file or a URL. Other settings override it.'),
  metadataCertificates: certificateFiles
    .optional()
    .describe('The metadata must be signed by one of these.'),
  metadataRefresh: duration
    .optional()
    .describe('How often a metadata URL is read again. Default: 1h.'),
  entityId: text.optional().describe('Its name in messages. Picks one entity from an aggregate.'),
  logoutUrl: url.optional().describe('Where it takes sign-out messages.'),
  allowLegacy: flag.default(false).describe('Accept SHA-1 and short keys from it.'),
};

type Written = Omit<PeerSettings, 'role'> & { readonly metadata?: string };

/** Reads a metadata file now, so that an incomplete peer is a fault of the realm file. */
export function asPeer<T extends Written>(
  role: RoleKind,
): (written: T, context: z.RefinementCtx) => Promise<T & PeerSettings> {
  return attempt(async (written: T) => {
    const { metadata, metadataCertificates, metadataRefresh } = written;
    const settings = { ...written, role };
    if (metadata && isUrl(metadata)) return { ...settings, metadataUrl: metadata };
    if (metadataRefresh) throw new Error('metadataRefresh needs a metadata URL');
    if (metadataCertificates && !metadata) throw new Error('metadataCertificates needs metadata');

    const entity = metadata ? await entityInFile(metadata, settings) : undefined;
    return { ...settings, entity, entityId: describePeer(settings, entity).entityId };
  });
}

async function entityInFile(file: string, settings: PeerSettings): Promise<PeerSettings['entity']> {
  const bytes = RealmFolder.current.read(file);
  try {
    return pickEntity(await readMetadata(bytes, metadataTrust(settings)), settings);
  } catch (cause) {
    throw new Error(`its metadata ${file}`, { cause });
  }
}

/** Whether only its metadata URL tells this peer's entity id. */
export function isNamedByMetadata<T extends object>(peer: T): peer is T & PeerSettings {
  const { metadataUrl, entityId } = peer as Partial<PeerSettings>;
  return metadataUrl !== undefined && entityId === undefined;
}
