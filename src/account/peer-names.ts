import { Injectable } from '@nestjs/common';
import { displayName, type PeerList } from '../peers/peer.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import { REGISTERED_ID } from '../realms/schema/application.js';

/** What a user calls peers. One that the realm no longer has keeps its id. */
@Injectable()
export class PeerNames {
  constructor(private readonly peers: Peers) {}

  async of(realm: Realm, list: PeerList, id: string): Promise<string> {
    const peer = await this.peers[list].withId(realm, id);
    return peer ? displayName(peer) : id;
  }

  /** A registered client that has been removed is left out: its id was drawn, and tells nobody anything. */
  async inSession(realm: Realm, applicationIds: readonly string[]): Promise<string[]> {
    const names = await Promise.all(
      applicationIds.map(async (id) => {
        const application = await this.peers.applications.withId(realm, id);
        if (application) return displayName(application);
        return REGISTERED_ID.test(id) ? [] : id;
      }),
    );
    return names.flat().toSorted();
  }

  async ofAll(realm: Realm, list: PeerList, ids: readonly string[]): Promise<string[]> {
    return (await Promise.all(ids.map((id) => this.of(realm, list, id)))).toSorted();
  }
}
