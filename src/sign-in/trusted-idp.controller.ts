import { Controller, Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../errors/refusal.js';
import { type Answer, redirect } from '../http/answer.js';
import { formOf, Parameters, queryOf } from '../http/parameters.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { Sessions } from '../sessions/sessions.js';
import { addressFor } from '../trusted-idps/addresses.js';
import { enabledIdp } from '../trusted-idps/home-realm-discovery.js';
import { Adapters } from './adapters.js';
import { isLoginOver, orUserPage } from './finished-login.js';
import { SignInFlow } from './flow.js';
import { Parking } from './parking.js';
import { Trips } from './trips.js';

/** Where trusted IdPs' replies arrive. */
@Controller(`${IN_REALM}/trusted-idps/:id`)
export class TrustedIdpController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly trips: Trips,
    private readonly parking: Parking,
    private readonly sessions: Sessions,
    private readonly adapters: Adapters,
  ) {}

  @Get('callback')
  redirected(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return orUserPage(this.sessions, visit, () =>
      this.flow.returnFrom(visit, enabledIdp(visit.realm, id), queryOf(visit.request)),
    );
  }

  @Post('callback')
  async posted(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    const idp = enabledIdp(visit.realm, id);
    const reply = await formOf(visit.request);
    try {
      // Only a reply to a pending login is worth storing.
      await this.trips.find(visit.realm, idp, reply);
    } catch (error) {
      // Only a GET brings the cookie that tells whether the user is signed in already.
      if (isLoginOver(error)) return redirect(addressFor(visit.realm, idp, 'callback'));
      throw error;
    }
    return this.parking.park(visit, addressFor(visit.realm, idp, 'continue'), reply.encoded);
  }

  @Get('continue/:ticket')
  async continue(
    @CurrentVisit() visit: Visit,
    @Param('id') id: string,
    @Param('ticket') ticket: string,
  ): Promise<Answer> {
    const idp = enabledIdp(visit.realm, id);
    return orUserPage(this.sessions, visit, async () => {
      const reply = await this.parking.collect<string>(
        visit,
        addressFor(visit.realm, idp, 'continue'),
        ticket,
      );
      return this.flow.returnFrom(visit, idp, new Parameters(reply));
    });
  }

  @Get('metadata')
  async metadata(@CurrentVisit() { realm }: Visit, @Param('id') id: string): Promise<Answer> {
    const idp = realm.trustedIdps.get(id);
    const answer = idp && (await this.adapters.trustedIdps.of(idp).metadata?.(realm, idp));
    if (!answer) throw new Refusal('not_found', `there is no metadata for a trusted IdP ${id}`);
    return answer;
  }
}
