import { LOCAL } from '../../../claims/identity.js';
import { displayName, type Peer, type PeerList } from '../../../peers/peer.js';
import type { Peers } from '../../../peers/peers.js';
import type { Realm } from '../../../realms/realm.js';

/** A value, and its label. */
type Option = readonly [string, string];

/** For the pages' lists to choose from. */
export async function peerOptions(
  peers: Peers,
  realm: Realm,
): Promise<{ applications: Option[]; sources: Option[] }> {
  // Those that users are offered, and the file's disabled ones, to see how they are refused.
  const optionsIn = async (list: PeerList): Promise<Option[]> => {
    const all: Peer[] = [...realm[list], ...(await peers[list].listed(realm))];
    return [...new Map(all.map((peer) => [peer.id, displayName(peer)]))];
  };
  return {
    applications: await optionsIn('applications'),
    sources: [[LOCAL, 'A local account'], ...(await optionsIn('trustedIdps'))],
  };
}
