import { Controller, Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { type Answer, redirect } from '../base/http/answer.js';
import { noteWishes } from '../base/http/language-choice.js';
import { formOf, type Parameters, queryOf } from '../base/http/parameters.js';
import { Audit } from '../base/log/audit.js';
import { Peers } from '../peers/peers.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { isIdle } from '../sessions/holds.js';
import { Sessions } from '../sessions/sessions.js';
import { Parking } from '../sign-in/parking.js';
import { SignOutAdapters } from './adapters.js';
import { type Parked, signOutUrl } from './addresses.js';
import { Confirmations } from './confirmations.js';
import { SignOutFlow } from './flow.js';
import { Outages } from './outages.js';
import { SignOutPages } from './pages.js';
import type { Round } from './round.js';
import { Rounds } from './rounds.js';
import { ANONYMOUS, type SignOutRequest } from './sign-out-request.js';
import { type Return, Tour } from './tour.js';

@Controller(IN_REALM)
export class SignOutController {
  constructor(
    private readonly flow: SignOutFlow,
    private readonly tour: Tour,
    private readonly rounds: Rounds,
    private readonly pages: SignOutPages,
    private readonly sessions: Sessions,
    private readonly confirmations: Confirmations,
    private readonly parking: Parking,
    private readonly adapters: SignOutAdapters,
    private readonly outages: Outages,
    private readonly peers: Peers,
    private readonly audit: Audit,
  ) {}

  /** From the user's page, or from the page that asks. */
  @Post('sign-out')
  confirmed(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.outages.orUnfinished(visit.realm, () => this.onUsersWord(visit));
  }

  @Get('sign-out')
  next(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.inRound(visit, (round) => this.tour.goOn(visit, round));
  }

  @Post('sign-out/visit')
  async afterBreak(@CurrentVisit() visit: Visit): Promise<Answer> {
    const state = (await formOf(visit.request)).get('state');
    return this.inRound(visit, (round) => this.tour.goOn(visit, round, state));
  }

  /** The report, for a user who wants longer to read it. */
  @Get('sign-out/report')
  report(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.inRound(visit, (round) => this.pages.report(visit, round));
  }

  /** The question once more, after a change of language. The waiting request stays as it is. */
  @Get('sign-out/question/:request')
  question(@CurrentVisit() visit: Visit, @Param('request') name: string): Promise<Answer> {
    return this.outages.orUnfinished(visit.realm, async () => {
      const session = await this.sessions.currentOrIdle(visit);
      if (!session) return redirect(signOutUrl(visit.realm));
      const request = await this.confirmations.confirmedBy(visit, name);
      return this.pages.question(visit, session, { request });
    });
  }

  @Post('sign-out/again')
  async again(@CurrentVisit() visit: Visit): Promise<Answer> {
    if (this.sessions.isOwnForm(visit, await formOf(visit.request))) await this.tour.again(visit);
    return redirect(signOutUrl(visit.realm));
  }

  /** Without its request, as after Back or with a full store, the user is asked. */
  @Get('sign-out/begin/:ticket')
  begin(@CurrentVisit() visit: Visit, @Param('ticket') ticket: string): Promise<Answer> {
    return this.outages.orUnfinished(visit.realm, async () => {
      const request = await this.parked<SignOutRequest>(visit, 'begin', ticket);
      if (request) return this.flow.begin(visit, request);
      const session = await this.sessions.currentOrIdle(visit);
      return session
        ? this.confirmations.ask(visit, session, ANONYMOUS)
        : redirect(signOutUrl(visit.realm));
    });
  }

  @Get('sign-out/return/:ticket')
  async returned(@CurrentVisit() visit: Visit, @Param('ticket') ticket: string): Promise<Answer> {
    const back = await this.parked<Return>(visit, 'return', ticket);
    return back ? this.flow.returned(visit, back) : redirect(signOutUrl(visit.realm));
  }

  @Get('trusted-idps/:id/logout')
  redirectedByIdp(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.fromIdp(visit, id, queryOf(visit.request));
  }

  @Post('trusted-idps/:id/logout')
  async postedByIdp(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.fromIdp(visit, id, await formOf(visit.request));
  }

  private async onUsersWord(visit: Visit): Promise<Answer> {
    const { realm } = visit;
    const form = await formOf(visit.request);
    const session = await this.sessions.currentOrIdle(visit);
    if (!this.sessions.isOwnForm(visit, form)) {
      // A POST from another site brings no cookie, so only a GET can tell that no session is left.
      if (!session) return redirect(signOutUrl(realm));
      const detail = "the form's csrf field is missing or wrong";
      const refusal = new Refusal('csrf_failed', detail, 'signOut.outdated');
      this.audit.refused(refusal, { realm: realm.id });
      return this.confirmations.ask(visit, session, ANONYMOUS, refusal);
    }
    const request = await this.confirmations.confirmedBy(visit, form.get('request'));
    noteWishes(visit.request, request.languages);
    return session
      ? this.flow.end(visit, session, request)
      : this.flow.takeUp(visit, request, { isDeliberate: true });
  }

  /** A disabled IdP may still end sessions. */
  private fromIdp(visit: Visit, id: string, message: Parameters): Promise<Answer> {
    return this.outages.orUnfinished(visit.realm, async () => {
      const idp = await this.peers.trustedIdps.withId(visit.realm, id);
      const adapter = idp && this.adapters.trustedIdps.find(idp);
      if (!adapter)
        throw new Refusal('idp_unknown', `no trusted IdP that can sign out is named ${id}`);
      return adapter.receive(visit, idp, message);
    });
  }

  /** A browser that still has a session is never told that it is signed out. */
  private inRound(visit: Visit, act: (round: Round) => Promise<Answer>): Promise<Answer> {
    const { realm, request } = visit;
    return this.outages.orUnfinished(realm, async () => {
      const session = await this.sessions.currentOrIdle(visit);
      if (session && isIdle(session)) return this.confirmations.ask(visit, session, ANONYMOUS);
      if (session) return redirect(`${realm.url}/`);
      const round = await this.rounds.current(visit);
      if (round) return act(round);
      return request.method === 'POST' ? redirect(signOutUrl(realm)) : this.pages.noSession(realm);
    });
  }

  private async parked<T>(visit: Visit, step: Parked, ticket: string): Promise<T | undefined> {
    try {
      return await this.parking.collect<T>(visit, signOutUrl(visit.realm, step), ticket);
    } catch (error) {
      if (error instanceof Refusal && error.code === 'login_expired') return undefined;
      throw error;
    }
  }
}
