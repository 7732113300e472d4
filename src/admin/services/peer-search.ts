import { Injectable } from '@nestjs/common';
import { mapInSlices } from '../../base/time/slices.js';
import type { Peer, PeerList } from '../../peers/peer.js';
import { type Group, leavesOf } from '../../realms/editing/written.js';
import { looksLikeSecret } from '../../realms/secret-shapes.js';
import type { Admin } from '../access/admin.js';
import { ServedRealms } from './served-realms.js';

const SEARCHED = ['id', 'name', 'protocol', 'preset', 'entityId', 'issuer', 'domains'] as const;

type Searched = Partial<Record<(typeof SEARCHED)[number], unknown>>;

/** Whether each word of the search is part of a name by which the peer is known, in any case. */
function isFoundBy(
  search: string,
  peer: Searched,
  redact: (text: string) => string = String,
): boolean {
  const names = leavesOf(SEARCHED.map((name) => peer[name]) as Group[])
    .map(([, name]) => name)
    .filter((name) => !looksLikeSecret(name));
  const text = redact(names.join('\n')).toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

/** Among peers as the file has them. */
export async function foundIn(written: readonly Group[], search: string): Promise<Group[]> {
  return (await mapInSlices(written, (peer) => (isFoundBy(search, peer) ? [peer] : []))).flat();
}

@Injectable()
export class PeerSearch {
  constructor(private readonly served: ServedRealms) {}

  /** In the file's order. A variable's value is not searched, so a search tells nothing of it. */
  async find(
    admin: Admin,
    realmId: string,
    list: PeerList,
    search?: string,
  ): Promise<readonly Peer[]> {
    const realm = this.served.toView(admin, realmId);
    const all: readonly Peer[] = realm[list];
    if (!search) return all;
    const found = await mapInSlices(all, (peer) =>
      peer.id === search || isFoundBy(search, peer, realm.redact) ? [peer] : [],
    );
    return found.flat();
  }
}
