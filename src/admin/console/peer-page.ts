import { Injectable } from '@nestjs/common';
import { stringify } from 'yaml';
import { withQuery } from '../../base/http/addresses.js';
import type { Answer } from '../../base/http/answer.js';
import { Keyring } from '../../keys/keyring.js';
import { displayName, type Peer } from '../../peers/peer.js';
import { hasOwnSecret } from '../../realms/editing/client-secrets.js';
import type { Realm } from '../../realms/realm.js';
import { launchUrl } from '../../sign-in/launch.js';
import { Configuration } from '../services/configuration.js';
import { ServedRealms } from '../services/served-realms.js';
import type { RealmVisit } from './console-visit.js';
import { Editability } from './editability.js';
import { PeerHealth } from './health.js';
import { isIdp, peerIn, type PeerKind, peerUrl } from './peer-kinds.js';
import { PeerProtocols } from './peer-protocols.js';
import { show } from './show.js';

/** What has just been done. A new secret is shown this once. */
interface News {
  readonly secret?: string;
}

/** One application or trusted IdP, with the values that its side needs. */
@Injectable()
export class PeerPage {
  constructor(
    private readonly served: ServedRealms,
    private readonly configuration: Configuration,
    private readonly editability: Editability,
    private readonly health: PeerHealth,
    private readonly keyring: Keyring,
    private readonly protocols: PeerProtocols,
  ) {}

  async show(visit: RealmVisit, kind: PeerKind, id: string, news: News): Promise<Answer> {
    // The request may have changed the realm since it began.
    const realm = this.served.toView(visit.admin, visit.realm.id);
    const peer = peerIn(realm, kind, id);
    const protocol = this.protocols.named(kind, peer.protocol);
    const { value } = await this.configuration.get(visit.admin, realm.id, kind.list, id);
    const { signing } = await this.keyring.of(realm);
    return show(visit, 'peer', {
      ...news,
      kind,
      id,
      name: displayName(peer),
      protocol: protocol.displayName,
      page: peerUrl(visit, kind, id),
      health: await this.health.of(realm, peer, protocol),
      values: protocol.otherSide(realm, peer, signing.certificate),
      settings: stringify(value, { lineWidth: 0 }),
      signInUrl: signInUrl(realm, peer),
      hasSecret: kind.list === 'applications' && (await this.hasOwnSecret(realm, id)),
      previousUntil: overlapOf(peer),
      readOnly: await this.editability.obstacle(visit),
    });
  }

  /** One that comes from a variable is changed there. */
  async hasOwnSecret(realm: Realm, id: string): Promise<boolean> {
    const written = await this.configuration.written(realm, 'applications');
    return written.some((one) => one.id === id && hasOwnSecret(one));
  }
}

/** Until when a client's previous secret works, if it still does. */
export function overlapOf(peer: Peer & { previousUntil?: number }): number | undefined {
  const until = peer.previousUntil ?? 0;
  return until > Date.now() ? until : undefined;
}

/** Where a real sign-in with this peer starts, if that is known. */
function signInUrl(realm: Realm, peer: Peer): string | undefined {
  if (isIdp(peer)) return withQuery(`${realm.url}/`, { whr: peer.id });
  return peer.idpInitiated ? launchUrl(realm, peer) : peer.homeUrl;
}
