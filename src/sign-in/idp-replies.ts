import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import type { Parameters } from '../base/http/parameters.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Visit } from '../realms/visit.js';
import { addressFor } from '../trusted-idps/addresses.js';
import { Adapters } from './adapters.js';
import { SignInFlow } from './flow.js';
import { Logins } from './logins.js';
import { Parking } from './parking.js';
import { PortalArrivals } from './portal-arrivals.js';
import { Restarts } from './restarts.js';
import { Trips } from './trips.js';

/** Takes trusted IdPs' replies in. Each IdP has one reply address, and is heard at no other. */
@Injectable()
export class IdpReplies {
  constructor(
    private readonly adapters: Adapters,
    private readonly peers: Peers,
    private readonly logins: Logins,
    private readonly trips: Trips,
    private readonly parking: Parking,
    private readonly arrivals: PortalArrivals,
    private readonly flow: SignInFlow,
    private readonly restarts: Restarts,
  ) {}

  async atOwnAddress(visit: Visit, idp: TrustedIdp, reply: Parameters): Promise<Answer> {
    if (idp.replyPath) throw misdirected(visit, idp);
    const isPosted = visit.request.method === 'POST';
    const arrival = isPosted ? await this.arrivals.receive(visit, idp, reply) : undefined;
    return (
      arrival ?? this.restarts.aroundReply(visit, idp.id, () => this.resume(visit, idp, reply))
    );
  }

  /**
   * For all that reaches an applications' endpoint and is no application's message, for lack of the
   * parameter `missing`. The address does not tell the IdP, nor is the reply's word taken for it:
   * the login knows.
   */
  async atSharedAddress(visit: Visit, reply: Parameters, missing: string): Promise<Answer> {
    const { realm } = visit;
    const [state, another] = await this.statesOf(realm, reply);
    if (!state)
      throw new Refusal('parameter_missing', `${missing} is missing, and no login is named`);
    if (another) throw new Refusal('idp_reply_invalid', 'a reply must name one login');
    return this.restarts.aroundReply(visit, undefined, async () => {
      const idp = await this.peers.enabledIdp(realm, (await this.logins.trip(visit, state)).idpId);
      if (!isAtReplyPath(visit, idp)) throw misdirected(visit, idp);
      return this.resume(visit, idp, reply);
    });
  }

  /** As each protocol reads it that one of the realm's IdPs speaks. */
  private async statesOf(realm: Realm, message: Parameters): Promise<string[]> {
    const states = new Set<string>();
    for (const adapter of this.adapters.trustedIdps.all) {
      const isSpoken = await this.peers.trustedIdps.find(realm, 'protocol', adapter.protocol);
      const state = isSpoken && adapter.stateOf(message);
      if (state) states.add(state);
    }
    return [...states];
  }

  private async resume(visit: Visit, idp: TrustedIdp, reply: Parameters): Promise<Answer> {
    if (visit.request.method !== 'POST') return this.flow.returnFrom(visit, idp, reply);
    // Only a reply to a pending login is worth storing.
    await this.trips.find(visit, idp, reply);
    return this.parking.park(visit, addressFor(visit.realm, idp, 'continue'), reply.encoded);
  }
}

/** The public address that a request was sent to, without its query. */
export function arrivalAddress({ realm, path }: Visit): string {
  return realm.url + path.replace(/\/$/, '');
}

/** As requests are routed: neither case nor a last slash matters. */
export function isAtReplyPath({ path }: Visit, { replyPath }: TrustedIdp): boolean {
  return [replyPath, `${replyPath}/`].includes(path.toLowerCase().replace(/\/?$/, '/'));
}

function misdirected(visit: Visit, idp: TrustedIdp): Refusal {
  const expected = addressFor(visit.realm, idp, 'callback');
  return mismatch(
    'destination_mismatch',
    `reply address of ${idp.id}`,
    expected,
    arrivalAddress(visit),
  );
}
