import { Injectable } from '@nestjs/common';
import type { Answer } from '../base/http/answer.js';
import type { Parameters } from '../base/http/parameters.js';
import { displayName, type Peer } from '../peers/peer.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Visit } from '../realms/visit.js';
import type { Memo } from '../sessions/memo.js';
import type { Party } from '../sessions/parts.js';
import { Registry } from '../sign-in/adapters.js';

/** What can be done about one party. With none of these, it cannot be signed out. */
export interface Reach {
  /** It was told directly, and said yes. Absent if it has no back channel. */
  readonly isConfirmed?: boolean;
  /** It will send the browser back, so the browser can go there and bring its own cookies. */
  readonly canVisit?: boolean;
  /** An address that signs it out and does not come back. It is loaded in a frame. */
  readonly frame?: string;
}

export type Outcome = 'complete' | 'partial' | 'other session';

/** How a protocol signs one kind of party out. `Reply` is plain JSON. */
export interface SignOutAdapter<P extends Peer = Peer, Reply = unknown> {
  readonly protocol: string;
  /** Uses the back channel where there is one, and says what is left for the browser. */
  tell(realm: Realm, peer: P, memo: Memo, state: string): Promise<Reach>;
  /** Sends the browser there. The protocol hands its return to `SignOutFlow.returned`. */
  visit?(realm: Realm, peer: P, memo: Memo, state: string): Promise<Answer>;
  /** Answers the party that started the sign-out. */
  answer?(realm: Realm, peer: P, reply: Reply, outcome: Outcome): Promise<Answer>;
}

export interface IdpSignOutAdapter<
  Idp extends TrustedIdp = TrustedIdp,
  Reply = unknown,
> extends SignOutAdapter<Idp, Reply> {
  /** Takes whatever arrives at this IdP's sign-out address. */
  receive(visit: Visit, idp: Idp, message: Parameters): Promise<Answer>;
  /** Its own pages. Their origins may frame a sign-out that it starts. */
  addresses?(realm: Realm, idp: Idp): Promise<string[]>;
}

/** A protocol that has no sign-out registers nothing. */
@Injectable()
export class SignOutAdapters {
  readonly applications = new Registry<SignOutAdapter>();
  readonly trustedIdps = new Registry<IdpSignOutAdapter>();

  constructor(private readonly peers: Peers) {}

  /** Nothing if the party has left the realm. */
  peerOf(realm: Realm, { kind, id }: Party): Promise<Peer | undefined> {
    return this.peers[kind === 'idp' ? 'trustedIdps' : 'applications'].withId(realm, id);
  }

  async nameOf(realm: Realm, party: Party): Promise<string> {
    const peer = await this.peerOf(realm, party);
    return peer ? displayName(peer) : party.id;
  }

  /** Whether it is a trusted IdP that the realm signs nobody out of. */
  async isKept(realm: Realm, { kind, id }: Party): Promise<boolean> {
    return kind === 'idp' && !(await this.peers.trustedIdps.withId(realm, id))?.signOut;
  }

  /** Nothing also if its protocol cannot sign out. */
  async of(
    realm: Realm,
    party: Party,
  ): Promise<{ adapter: SignOutAdapter; peer: Peer } | undefined> {
    const peer = await this.peerOf(realm, party);
    const adapter =
      peer && (party.kind === 'idp' ? this.trustedIdps : this.applications).find(peer);
    return adapter && { adapter, peer };
  }
}
