import { Param } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Peer, PeerList } from '../../peers/peer.js';
import type { Realm } from '../../realms/realm.js';
import type { TrustedIdp } from '../../realms/schema/trusted-idp.js';
import type { RealmVisit } from './console-visit.js';
import { realmPageUrl } from './show.js';

export const isIdp = (peer: Peer): peer is TrustedIdp => 'federation' in peer;

/** Applications and trusted IdPs share their pages. */
export interface PeerKind {
  readonly path: string;
  /** Its list in a realm file. */
  readonly list: PeerList;
  /** Its side of a protocol. */
  readonly side: 'application' | 'trustedIdp';
  readonly heading: string;
  readonly noun: string;
  /** The noun with its article. */
  readonly one: string;
}

export const APPLICATIONS: PeerKind = {
  path: 'applications',
  list: 'applications',
  side: 'application',
  heading: 'Applications',
  noun: 'application',
  one: 'an application',
};
export const TRUSTED_IDPS: PeerKind = {
  path: 'trusted-idps',
  list: 'trustedIdps',
  side: 'trustedIdp',
  heading: 'Trusted IdPs',
  noun: 'trusted IdP',
  one: 'a trusted IdP',
};

function kindAt(path: string): PeerKind {
  const kind = [APPLICATIONS, TRUSTED_IDPS].find((one) => one.path === path);
  if (!kind) throw new Refusal('not_found', 'the console has no such page');
  return kind;
}

/** A handler's parameter: the kind that the route's `:kind` names. */
export const Kind = (): ParameterDecorator => Param('kind', { transform: kindAt });

export function peerIn(realm: Realm, kind: PeerKind, id: string): Peer {
  const peer = realm[kind.list].find((one) => one.id === id);
  if (!peer) throw new Refusal('not_found', `${realm.id} has no ${kind.noun} ${id}`);
  return peer;
}

export function listUrl({ url, realm }: RealmVisit, kind: PeerKind): string {
  return `${realmPageUrl(url, realm.id)}/${kind.path}`;
}

export function addUrl({ url, realm }: RealmVisit, kind: PeerKind): string {
  return `${realmPageUrl(url, realm.id)}/add/${kind.path}`;
}

/** A browser takes `.` and `..` out of a path, so these get a space, which no id has. */
export function peerUrl(visit: RealmVisit, kind: PeerKind, id: string): string {
  return `${listUrl(visit, kind)}/${encodeURIComponent(/^\.\.?$/.test(id) ? `${id} ` : id)}`;
}

/** A handler's parameter: the id that `peerUrl` put into the route's `:id`. */
export const PeerId = (): ParameterDecorator =>
  Param('id', { transform: (id: string) => id.trimEnd() });
