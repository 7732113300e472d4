import { Injectable } from '@nestjs/common';
import { displayName, type Peer } from '../../peers/peer.js';
import type { RealmVisit } from './console-visit.js';
import { type Health, PeerHealth } from './health.js';
import { type PeerKind, peerUrl } from './peer-kinds.js';
import { PeerProtocols } from './peer-protocols.js';

interface Entry {
  readonly id: string;
  readonly name: string;
  readonly protocol: string;
  readonly url: string;
  readonly health: Health;
}

/** Peers as a list shows them. Each one's health may take a request, so give only those of one page. */
@Injectable()
export class PeerEntries {
  constructor(
    private readonly health: PeerHealth,
    private readonly protocols: PeerProtocols,
  ) {}

  of(visit: RealmVisit, kind: PeerKind, peers: readonly Peer[]): Promise<Entry[]> {
    return Promise.all(
      peers.map(async (peer) => {
        const protocol = this.protocols.named(kind, peer.protocol);
        return {
          id: peer.id,
          name: displayName(peer),
          protocol: protocol.displayName,
          url: peerUrl(visit, kind, peer.id),
          health: await this.health.of(visit.realm, peer, protocol),
        };
      }),
    );
  }
}
