import { Injectable } from '@nestjs/common';
import { displayName, type PeerList } from '../peers/peer.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';

/** What a user calls peers. One that the realm no longer has keeps its id. */
@Injectable()
export class PeerNames {
  constructor(private readonly peers: Peers) {}

  async of(realm: Realm, list: PeerList, id: string): Promise<string> {
    const peer = await this.peers[list].withId(realm, id);
    return peer ? displayName(peer) : id;
  }

  async ofAll(realm: Realm, list: PeerList, ids: readonly string[]): Promise<string[]> {
    return (await Promise.all(ids.map((id) => this.of(realm, list, id)))).toSorted();
  }
}
