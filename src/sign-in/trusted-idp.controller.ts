import { Controller, Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { type Answer, redirect } from '../base/http/answer.js';
import { BusyRoute } from '../base/http/busy-route.js';
import { formOf, parseForm, queryOf } from '../base/http/parameters.js';
import { Peers } from '../peers/peers.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { addressFor } from '../trusted-idps/addresses.js';
import { Adapters } from './adapters.js';
import { SignInFlow } from './flow.js';
import { IdpReplies } from './idp-replies.js';
import { Parking } from './parking.js';
import { PortalArrivals } from './portal-arrivals.js';
import { Restarts } from './restarts.js';

/** Where trusted IdPs' replies arrive. */
@Controller(`${IN_REALM}/trusted-idps/:id`)
export class TrustedIdpController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly replies: IdpReplies,
    private readonly parking: Parking,
    private readonly arrivals: PortalArrivals,
    private readonly restarts: Restarts,
    private readonly adapters: Adapters,
    private readonly peers: Peers,
  ) {}

  @Get('callback')
  @BusyRoute
  async redirected(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    const idp = await this.peers.enabledIdp(visit.realm, id);
    const reply = queryOf(visit.request);
    if (this.adapters.trustedIdps.of(idp).isSignOut?.(reply))
      return redirect(`${addressFor(visit.realm, idp, 'logout')}?${reply.encoded}`);
    return this.replies.atOwnAddress(visit, idp, reply);
  }

  @Post('callback')
  @BusyRoute
  async posted(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    const idp = await this.peers.enabledIdp(visit.realm, id);
    return this.replies.atOwnAddress(visit, idp, await formOf(visit.request));
  }

  @Get('continue/:ticket')
  @BusyRoute
  async continue(
    @CurrentVisit() visit: Visit,
    @Param('id') id: string,
    @Param('ticket') ticket: string,
  ): Promise<Answer> {
    const idp = await this.peers.enabledIdp(visit.realm, id);
    return this.restarts.aroundReply(visit, idp.id, async () => {
      const reply = await this.parking.collect<string>(
        visit,
        addressFor(visit.realm, idp, 'continue'),
        ticket,
      );
      return this.flow.returnFrom(visit, idp, await parseForm(reply));
    });
  }

  @Get('arrive/:ticket')
  async arrive(
    @CurrentVisit() visit: Visit,
    @Param('id') id: string,
    @Param('ticket') ticket: string,
  ): Promise<Answer> {
    return this.arrivals.complete(visit, await this.peers.enabledIdp(visit.realm, id), ticket);
  }

  @Get('metadata')
  async metadata(@CurrentVisit() { realm }: Visit, @Param('id') id: string): Promise<Answer> {
    const idp = await this.peers.trustedIdps.withId(realm, id);
    const answer = idp && (await this.adapters.trustedIdps.of(idp).metadata?.(realm, idp));
    if (!answer) throw new Refusal('not_found', `there is no metadata for a trusted IdP ${id}`);
    return answer;
  }
}
