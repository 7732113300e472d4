import type { Realm } from '../realms/realm.js';
import type { PeerIn, PeerList } from './peer.js';

/**
 * What a peer can be found by. Only an id is sure to name one peer at most. `normalEntityId` is the
 * entity id as `normalAddress` spells it, and `identifier` is any of its names as `normalIdentifier` does.
 */
export type PeerKey =
  | 'id'
  | 'entityId'
  | 'normalEntityId'
  | 'identifier'
  | 'alias'
  | 'knownAs'
  | 'protocol'
  | 'domain'
  | 'address';

export interface Search<T> {
  readonly key: PeerKey;
  readonly value: string;
  /** Chooses among the peers that have this value. */
  readonly fits: (peer: T) => boolean;
}

/** One place that peers come from. */
export interface Catalog {
  /** The first that fits, enabled or not. */
  find<List extends PeerList>(
    realm: Realm,
    list: List,
    search: Search<PeerIn<List>>,
  ): Promise<PeerIn<List> | undefined>;

  /** The enabled ones that a page may offer. */
  listed?<List extends PeerList>(realm: Realm, list: List): Promise<readonly PeerIn<List>[]>;
}
