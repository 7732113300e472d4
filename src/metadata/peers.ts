import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../errors/refusal.js';
import type { Owner } from '../store/records.js';
import { formatInstant } from '../text/time.js';
import { METADATA_LIMITS } from '../xml/limits.js';
import type { Trust } from '../xml/verify.js';
import type { Endpoint } from './entity.js';
import { describePeer, metadataTrust, type Peer, type PeerSettings, pickEntity } from './peer.js';
import { readMetadata } from './read-metadata.js';
import { type RemoteDocument, RemoteDocuments } from './remote-documents.js';

/** Answers what a peer's addresses and keys are now, wherever its metadata comes from. */
@Injectable()
export class Peers {
  constructor(private readonly documents: RemoteDocuments) {}

  async describe(realm: Owner, settings: PeerSettings): Promise<Peer> {
    return this.remote(realm, settings)?.current() ?? describePeer(settings, settings.entity);
  }

  trust(realm: Owner, settings: PeerSettings): Trust {
    return {
      allowLegacy: settings.allowLegacy,
      keys: async () => {
        const { signingCertificates } = await this.describe(realm, settings);
        return signingCertificates.map(({ publicKey }) => publicKey);
      },
      refresh: async () => this.remote(realm, settings)?.refresh() ?? false,
    };
  }

  /** Finds an entity id among peers that leave it to their metadata URL to name them. */
  async findByMetadata<T extends PeerSettings>(
    realm: Owner,
    candidates: readonly T[],
    entityId: string,
  ): Promise<T | undefined> {
    const described = await Promise.allSettled(candidates.map((one) => this.describe(realm, one)));
    const [found, another] = candidates.filter((_candidate, index) => {
      const result = described[index];
      return result?.status === 'fulfilled' && result.value.entityId === entityId;
    });
    if (found && another) {
      throw new Refusal(
        'metadata_invalid',
        `${found.id} and ${another.id} both say they are ${entityId}`,
      );
    }
    return found;
  }

  private remote(realm: Owner, settings: PeerSettings): RemoteDocument<Peer> | undefined {
    const { metadataUrl: url, metadataRefresh: refreshEvery } = settings;
    if (!url) return undefined;
    return this.documents.open(realm, settings, {
      url,
      refreshEvery,
      maxBytes: METADATA_LIMITS.bytes,
      read: async (bytes) => {
        const entity = pickEntity(await readMetadata(bytes, metadataTrust(settings)), settings);
        const { validUntil } = entity;
        if (validUntil !== undefined && validUntil <= Date.now()) {
          throw new Refusal('metadata_invalid', `it expired at ${formatInstant(validUntil)}`);
        }
        return { value: describePeer(settings, entity), validUntil };
      },
    });
  }
}

/** The registered address that a request names, or the default one if it names none. */
export function replyEndpoint(peer: Peer, asked: { url?: string; index?: number }): Endpoint {
  const { endpoints } = peer;
  if (asked.url === undefined && asked.index === undefined) {
    // SAML metadata 2.2.3
    const unmarked = endpoints.find(({ isDefault }) => isDefault === undefined);
    return endpoints.find(({ isDefault }) => isDefault) ?? unmarked ?? endpoints[0];
  }
  const endpoint = endpoints.find(
    ({ url, index }) => (asked.url ?? url) === url && (asked.index ?? index) === index,
  );
  if (endpoint) return endpoint;
  const registered = endpoints.map(({ url }) => url);
  throw mismatch('reply_url_unregistered', 'reply address', registered, asked.url ?? asked.index);
}
