import { Injectable } from '@nestjs/common';
import type { PeerSettings } from '../metadata/peer.js';
import { Peers } from '../metadata/peers.js';
import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import { IncomingGate, type VerifiedToken } from '../sts/incoming-gate.js';
import type { Expectations } from '../sts/token-checks.js';
import type { Document } from '../xml/parse.js';

type Idp = TrustedIdp & PeerSettings & { readonly requireEncryption: boolean };

/** Takes a token to the gate, with all that the realm knows of an IdP that has an entity id. */
@Injectable()
export class PeerTokens {
  constructor(
    private readonly peers: Peers,
    private readonly gate: IncomingGate,
  ) {}

  async admit(
    realm: Realm,
    idp: Idp,
    message: Document | string,
    terms: Omit<Expectations, 'issuers' | 'clockSkew'>,
  ): Promise<VerifiedToken> {
    const { entityId } = await this.peers.describe(realm, idp);
    const { clockSkew, requireEncryption } = idp;
    return this.gate.admit(realm, message, this.peers.trust(realm, idp), {
      ...terms,
      issuers: [entityId],
      clockSkew,
      requireEncryption,
    });
  }
}
