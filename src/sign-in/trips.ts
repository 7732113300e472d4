import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import type { Parameters } from '../base/http/parameters.js';
import { stepsSoFar } from '../base/log/trail.js';
import { methodsFor } from '../peers/method-names.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import { providerOf, type TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Visit } from '../realms/visit.js';
import type { SignedIn } from '../sessions/session.js';
import { Federation } from '../trusted-idps/federation.js';
import { type Home, HomeRealmDiscovery } from '../trusted-idps/home-realm-discovery.js';
import { Adapters, type Vouched } from './adapters.js';
import { nextId } from './bookmark-ids.js';
import { Bookmarks } from './bookmarks.js';
import { checkFreshness } from './demands.js';
import { type Login, Logins, type SignIn, type Trip } from './logins.js';
import { OverdueTrips } from './overdue-trips.js';

/** A login's way to a trusted IdP and back. */
@Injectable()
export class Trips {
  constructor(
    private readonly adapters: Adapters,
    private readonly peers: Peers,
    private readonly logins: Logins,
    private readonly bookmarks: Bookmarks,
    private readonly federation: Federation,
    private readonly discovery: HomeRealmDiscovery,
    private readonly overdue: OverdueTrips,
  ) {}

  async start({ visit, login }: SignIn, { source: idpId, reason }: Home): Promise<Answer> {
    const idp = await this.peers.enabledIdp(visit.realm, idpId);
    const adapter = this.adapters.trustedIdps.of(idp);
    const { demands, loginHint } = login.request;
    if (demands.passive && !adapter.conveys.includes('passive')) {
      throw new Refusal('login_required', `${idpId} cannot be asked to show no page`);
    }
    if (
      demands.maxAge !== undefined &&
      !adapter.conveys.includes('maxAge') &&
      !idp.countTokenTime
    ) {
      throw new Refusal('freshness_unmet', `${idpId} cannot be asked for a fresh sign-in`);
    }
    if (demands.methods?.length === 0)
      throw new Refusal('method_unmet', 'no method could meet the demand');
    // A wish, and no demand: the reply is not held to it.
    const maxAge = login.request.isForAnother ? 0 : demands.maxAge;
    const methods = demands.methods && methodsFor(visit.realm, idp, demands.methods);
    const sent = { ...demands, maxAge, methods };
    const asked = { request: visit.request, state: nextId(visit), demands: sent, loginHint };
    const {
      answer,
      pending,
      state = asked.state,
    } = await this.forgettingOnFailure(visit, () => adapter.start(visit.realm, idp, asked));
    await this.logins.startTrip(visit, state, {
      loginId: login.id,
      idpId,
      provider: providerOf(idp),
      startedAt: Date.now(),
      chosen: reason === 'chosen',
      pending,
      steps: stepsSoFar(),
    });
    this.overdue.noteLeft(visit.realm, idp, login, state);
    return answer;
  }

  /** The trip that a reply answers. It must have gone to this very IdP. */
  async find(
    visit: Visit,
    idp: TrustedIdp,
    reply: Parameters,
  ): Promise<{ state: string; trip: Trip }> {
    const state = this.adapters.trustedIdps.of(idp).stateOf(reply);
    if (!state) throw new Refusal('login_expired', 'the reply names no pending login');
    const trip = await this.logins.trip(visit, state);
    if (trip.idpId !== idp.id) throw mismatch('login_other_idp', 'trusted IdP', trip.idpId, idp.id);
    if (trip.provider !== providerOf(idp))
      throw mismatch(
        'login_other_idp',
        `provider behind ${idp.id}`,
        trip.provider,
        providerOf(idp),
      );
    return { state, trip };
  }

  /** Uses the trip up, once the browser has shown that the login is its own. */
  async end(
    visit: Visit,
    idp: TrustedIdp,
    reply: Parameters,
  ): Promise<{ login: Login; trip: Trip }> {
    const { state, trip } = await this.find(visit, idp, reply);
    const login = await this.logins.get(visit, trip.loginId);
    await this.logins.endTrip(visit, state);
    this.overdue.noteBack(visit.realm, trip);
    return { login, trip };
  }

  outcome(
    { visit, login }: SignIn,
    idp: TrustedIdp,
    reply: Parameters,
    trip: Trip,
  ): Promise<SignedIn> {
    return this.forgettingOnFailure(visit, async () => {
      const { realm } = visit;
      const vouched = await this.adapters.trustedIdps
        .of(idp)
        .finish(realm, idp, reply, trip.pending, visit.request)
        .catch(async (error: unknown) => {
          const outcome = asOutcomeOf(login, error);
          if (outcome instanceof Refusal && outcome.code === 'idp_refused')
            await this.bookmarks.markDeclined(visit, idp.id);
          throw outcome;
        });
      const [{ demands }, { says }] = [login.request, vouched.statement];
      const authenticatedAt =
        says.authenticatedAt ?? (idp.countTokenTime ? says.issuedAt : undefined);
      checkFreshness(demands, { ...says, authenticatedAt }, Date.now() - trip.startedAt);
      // Only the latest sign-in there has been shown to be fresh.
      const since = demands.maxAge === undefined ? undefined : says.authenticatedAt;
      const proof = await this.proofOf(realm, idp, vouched, since);
      if (trip.chosen) this.discovery.remember(visit, idp.id);
      return proof;
    });
  }

  async proofOf(
    realm: Realm,
    idp: TrustedIdp,
    { statement, memo }: Vouched,
    since?: number,
  ): Promise<SignedIn> {
    const identity = await this.federation.identify(realm, idp, statement, since);
    return { identity, upstream: memo, endsAt: statement.says.sessionEndsAt };
  }

  /** A remembered choice must not lead the user back, again and again, to an IdP that fails them. */
  private async forgettingOnFailure<T>(visit: Visit, step: () => Promise<T>): Promise<T> {
    try {
      return await step();
    } catch (error) {
      const wasOnlyPassive = error instanceof Refusal && error.code === 'login_required';
      if (!wasOnlyPassive) this.discovery.forget(visit);
      throw error;
    }
  }
}

/** "The user must be shown a page" answers only a passive request. To any other it is a plain no. */
function asOutcomeOf({ request }: Login, error: unknown): unknown {
  const needsUser = error instanceof Refusal && error.code === 'login_required';
  return needsUser && !request.demands.passive ? new Refusal('idp_refused', error.detail) : error;
}
