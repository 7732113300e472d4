import { Injectable } from '@nestjs/common';
import { allowFramers } from '../base/http/security-headers.js';
import { Peers } from '../peers/peers.js';
import type { Visit } from '../realms/visit.js';
import { SignOutAdapters } from './adapters.js';
import { Outages } from './outages.js';
import type { SignOutRequest } from './sign-out-request.js';

/** Fetch Metadata Request Headers, 2.1 */
export function isInFrame({ request }: Visit): boolean {
  return ['iframe', 'frame'].includes(request.get('sec-fetch-dest') ?? '');
}

/** A frame that has passed through another site may have brought that site no cookies. */
export function isInCrossSiteFrame(visit: Visit): boolean {
  return isInFrame(visit) && visit.request.get('sec-fetch-site') === 'cross-site';
}

/** Many trusted IdPs send their sign-out in a frame, and our own frames load only inside our page. */
@Injectable()
export class Framing {
  constructor(
    private readonly adapters: SignOutAdapters,
    private readonly peers: Peers,
    private readonly outages: Outages,
  ) {}

  /** Lets the trusted IdP that sent the request frame the answer to this visit. */
  async allowSender(visit: Visit, { from }: SignOutRequest): Promise<void> {
    if (from?.kind !== 'idp') return;
    const { realm, request } = visit;
    const addresses = await this.outages.tolerate(realm, async () => {
      const idp = await this.peers.trustedIdps.withId(realm, from.id);
      return idp && this.adapters.trustedIdps.find(idp)?.addresses?.(realm, idp);
    });
    if (addresses && request.res) allowFramers(request.res, addresses);
  }
}
