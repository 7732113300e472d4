import { Injectable } from '@nestjs/common';
import { withQuery } from '../base/http/addresses.js';
import { type Answer, redirect } from '../base/http/answer.js';
import type { Parameters } from '../base/http/parameters.js';
import type { Step } from '../base/log/steps.js';
import { continueFrom, note, stepsSoFar } from '../base/log/trail.js';
import { isRandomId } from '../base/text/secrets.js';
import { Peers } from '../peers/peers.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Visit } from '../realms/visit.js';
import type { SignedIn } from '../sessions/session.js';
import { addressFor } from '../trusted-idps/addresses.js';
import { Adapters } from './adapters.js';
import { launchable, launchUrl } from './launch.js';
import { Parking } from './parking.js';
import { SessionStep } from './session-step.js';
import { noteSessionOnly, noteSignedIn } from './trace-steps.js';
import { Trips } from './trips.js';

interface Arrival {
  readonly proof: SignedIn;
  readonly next: string;
  readonly steps?: readonly Step[];
}

/**
 * Users whom a trusted IdP's portal sends here unasked. The reply's state names the application
 * that they want. It is never taken as an address.
 */
@Injectable()
export class PortalArrivals {
  constructor(
    private readonly adapters: Adapters,
    private readonly trips: Trips,
    private readonly parking: Parking,
    private readonly sessionStep: SessionStep,
    private readonly peers: Peers,
  ) {}

  /** Nothing if the reply is meant for a login, pending or not. */
  async receive(visit: Visit, idp: TrustedIdp, reply: Parameters): Promise<Answer | undefined> {
    const { realm } = visit;
    const adapter = this.adapters.trustedIdps.of(idp);
    const state = adapter.stateOf(reply);
    if (!adapter.unsolicited) return undefined;
    if (state && isRandomId(state) && !(await this.peers.applications.withId(realm, state)))
      return undefined;

    note('request', 'step.arrived', { idp: idp.id });
    const application = state && (await launchable(this.peers, realm, state));
    const next = application
      ? withQuery(launchUrl(realm, application), { whr: idp.id })
      : `${realm.url}/`;
    const proof = await this.trips.proofOf(
      realm,
      idp,
      await adapter.unsolicited(realm, idp, reply),
    );
    return this.parking.park(visit, addressFor(realm, idp, 'arrive'), {
      proof,
      next,
      steps: stepsSoFar(),
    } satisfies Arrival);
  }

  async complete(visit: Visit, idp: TrustedIdp, ticket: string): Promise<Answer> {
    const { proof, next, steps } = await this.parking.collect<Arrival>(
      visit,
      addressFor(visit.realm, idp, 'arrive'),
      ticket,
    );
    continueFrom(steps);
    noteSignedIn(proof.identity);
    noteSessionOnly();
    await this.sessionStep.start(visit, proof);
    return redirect(next);
  }
}
