import { normalAddress } from '../base/http/addresses.js';
import { normalIdentifier } from '../realms/identifiers.js';
import type { Realm } from '../realms/realm.js';
import type { Catalog, PeerKey, Search } from './catalog.js';
import type { Peer, PeerIn, PeerList } from './peer.js';

type Settings = Peer & {
  readonly alias?: string;
  readonly identifiers?: readonly string[];
  readonly knownAs?: string;
  readonly domains?: readonly string[];
} & Addresses;

interface Addresses {
  readonly replyUrls?: readonly string[];
  readonly postLogoutUrls?: readonly string[];
  readonly logoutUrl?: string;
  readonly homeUrl?: string;
}

/** The addresses that a peer's settings name as its own. */
export function addressesOf(peer: Addresses): string[] {
  const { postLogoutUrls = [], replyUrls = [], logoutUrl = [], homeUrl = [] } = peer;
  return [postLogoutUrls, replyUrls, logoutUrl, homeUrl].flat();
}

function valuesAt(peer: Settings, key: PeerKey): readonly string[] {
  if (key === 'address') return addressesOf(peer);
  if (key === 'identifier')
    return [peer.entityId ?? [], peer.identifiers ?? []].flat().map(normalIdentifier);
  if (key === 'normalEntityId') return peer.entityId ? [normalAddress(peer.entityId)] : [];
  return [peer[key === 'domain' ? 'domains' : key] ?? []].flat();
}

/** One list of one version of a realm file. Each index is made when it is first needed. */
class Indexes {
  readonly enabled: readonly Peer[];
  private readonly byKey = new Map<PeerKey, Map<string, Peer[]>>();

  constructor(private readonly peers: readonly Peer[]) {
    this.enabled = peers.filter(({ enabled }) => enabled);
  }

  having(key: PeerKey, value: string): readonly Peer[] {
    return (this.byKey.get(key) ?? this.make(key)).get(value) ?? [];
  }

  private make(key: PeerKey): Map<string, Peer[]> {
    const index = new Map<string, Peer[]>();
    for (const peer of this.peers) {
      for (const value of valuesAt(peer, key)) {
        if (!index.has(value)) index.set(value, []);
        index.get(value)?.push(peer);
      }
    }
    this.byKey.set(key, index);
    return index;
  }
}

/** The peers in a realm's file. */
export class FileCatalog implements Catalog {
  private readonly indexes = new WeakMap<readonly Peer[], Indexes>();

  async find<List extends PeerList>(
    realm: Realm,
    list: List,
    { key, value, fits }: Search<PeerIn<List>>,
  ): Promise<PeerIn<List> | undefined> {
    return (this.of(realm[list]).having(key, value) as PeerIn<List>[]).find(fits);
  }

  async listed<List extends PeerList>(realm: Realm, list: List): Promise<PeerIn<List>[]> {
    return this.of(realm[list]).enabled as PeerIn<List>[];
  }

  private of(peers: readonly Peer[]): Indexes {
    const indexes = this.indexes.get(peers) ?? new Indexes(peers);
    this.indexes.set(peers, indexes);
    return indexes;
  }
}
