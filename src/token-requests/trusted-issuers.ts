import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { SECOND } from '../base/text/time.js';
import type { Document } from '../base/xml/parse.js';
import type { Identity } from '../claims/identity.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import { Adapters } from '../sign-in/adapters.js';
import { holdersOf } from '../standing/holder.js';
import { Standings } from '../standing/standings.js';
import type { Presentation } from '../sts/token-checks.js';
import { Federation } from '../trusted-idps/federation.js';

/** Has each trusted IdP's own adapter check the tokens that programs bring from it. */
@Injectable()
export class TrustedIssuers {
  constructor(
    private readonly adapters: Adapters,
    private readonly peers: Peers,
    private readonly federation: Federation,
    private readonly standings: Standings,
  ) {}

  /** Passes a token through the incoming gate and federation, as a sign-in through that IdP would. */
  async identify(
    realm: Realm,
    issuer: string,
    message: Document | string,
    presentation: Presentation,
  ): Promise<{ identity: Identity; expiresAt: number }> {
    const idp = await this.peers.enabledIdpNamed(realm, issuer);
    const statement = await this.adapters.trustedIdps
      .of(idp)
      .presented?.(realm, idp, message, presentation);
    if (!statement)
      throw new Refusal('issuer_mismatch', `the trusted IdP ${idp.id} signs no tokens`);
    const { issuedAt, expiresAt = Infinity, sessionEndsAt = Infinity } = statement.says;
    const identity = await this.federation.identify(realm, idp, statement);
    // Programs keep such a token and show it again, so an ending must reach it. Its time is in whole seconds.
    const held = { since: issuedAt + SECOND, endedWith: 'sign-ins' } as const;
    await this.standings.checkNotEnded(realm, holdersOf(identity), held);
    return { identity, expiresAt: Math.min(expiresAt, sessionEndsAt) };
  }
}
