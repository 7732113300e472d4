import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import { type Answer, redirect } from '../base/http/answer.js';
import { noteWishes } from '../base/http/language-choice.js';
import { Audit } from '../base/log/audit.js';
import { shownName } from '../claims/shown-name.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { isSameParty } from '../sessions/parts.js';
import type { Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { SignedOutMark } from '../sessions/signed-out.js';
import { Parking } from '../sign-in/parking.js';
import { HomeRealmDiscovery } from '../trusted-idps/home-realm-discovery.js';
import type { Outcome } from './adapters.js';
import { type Parked, signOutUrl, withoutRequest } from './addresses.js';
import { Confirmations } from './confirmations.js';
import { Framing, isInFrame } from './framing.js';
import { type Named, Notices } from './notices.js';
import { Outages } from './outages.js';
import { SignOutPages } from './pages.js';
import { isDue, outcomeOf, repeated, restarted, type Round } from './round.js';
import { Rounds } from './rounds.js';
import {
  ANONYMOUS,
  isAbout,
  isEcho,
  isNamed,
  memoFor,
  nameOf,
  type SignOutRequest,
} from './sign-out-request.js';
import { type Return, Tour } from './tour.js';

/**
 * The sign-out, for every protocol.
 *
 *   begin ─▶ (ask the user) ─▶ end the session, use back channels ─▶ tour ─▶ report ─▶ answer
 *     │                                                               ▲ └─▶ frames, or a visit ─┐
 *     └─ the session has ended already: take up its round ────────────┴──────── returned ◀──────┘
 *
 * A visit is a top-level navigation, so it works with third-party cookies blocked.
 */
@Injectable()
export class SignOutFlow {
  constructor(
    private readonly sessions: Sessions,
    private readonly notices: Notices,
    private readonly rounds: Rounds,
    private readonly tour: Tour,
    private readonly confirmations: Confirmations,
    private readonly parking: Parking,
    private readonly pages: SignOutPages,
    private readonly framing: Framing,
    private readonly outages: Outages,
    private readonly signedOut: SignedOutMark,
    private readonly discovery: HomeRealmDiscovery,
    private readonly peers: Peers,
    private readonly audit: Audit,
  ) {}

  /**
   * Reads one part of a request. A part that is refused is logged and left out, since refusing the
   * whole would leave the user signed in.
   */
  async ifSound<T>(realm: Realm, read: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.audit.refused(error, { realm: realm.id });
      return undefined;
    }
  }

  /** The adapter has checked the request, and its reply address if it names its sender. */
  begin(visit: Visit, request: SignOutRequest): Promise<Answer> {
    noteWishes(visit.request, request.languages);
    return visit.request.method === 'POST'
      ? this.park(visit, 'begin', request)
      : this.outages.orUnfinished(visit.realm, () => this.decide(visit, request));
  }

  /** The request is proved, or the user has confirmed it. */
  async end(visit: Visit, session: Session, request: SignOutRequest): Promise<Answer> {
    const { realm } = visit;
    const occasion = { request, name: shownName(session.identity), isUnseen: isInFrame(visit) };
    const ending = await this.notices.close(realm, session, occasion);
    if (!ending) return this.takeUp(visit, request, { isDeliberate: true });
    this.forget(visit);
    const round = await this.notices.tell(realm, ending.round);
    if (!ending.isStored) return this.pages.lastWord(visit, round.stops);
    this.rounds.showToEarlierReleases(visit, round);
    return redirect(signOutUrl(realm));
  }

  /** For a browser whose session has ended: by an earlier click, from elsewhere, or with time. */
  async takeUp(
    visit: Visit,
    request: SignOutRequest,
    { isDeliberate, elsewhere }: { isDeliberate: boolean; elsewhere?: Named },
  ): Promise<Answer> {
    const { realm } = visit;
    this.forget(visit);
    const round = await this.rounds.current(visit);
    const change = round && resumption(round, request, isDeliberate, isInFrame(visit));
    if (round && change) {
      await this.rounds.change(realm, round, change);
      return redirect(signOutUrl(realm));
    }
    if (elsewhere) return this.answerAbout(visit, request, elsewhere);
    const answer = await this.tour.answer(realm, request, outcomeWithoutSession(request, round));
    return answer ?? (round ? this.pages.report(visit, round) : this.pages.noSession(realm));
  }

  returned(visit: Visit, back: Return): Promise<Answer> {
    return visit.request.method === 'POST'
      ? this.park(visit, 'return', back)
      : this.outages.orUnfinished(visit.realm, () => this.tour.returned(visit, back));
  }

  private async decide(visit: Visit, asked: SignOutRequest): Promise<Answer> {
    const { realm } = visit;
    const session = await this.sessions.currentOrIdle(visit);
    const request = (await this.ifSound(realm, () => this.withSender(realm, asked, session))) ?? {
      ...ANONYMOUS,
      languages: asked.languages,
    };
    const { from, isProved } = request;
    await this.framing.allowSender(visit, request);
    const isThisSession = session !== undefined && isAbout(request, session);
    // A trusted IdP may mean sessions of other browsers too, or call from a frame without cookies.
    const elsewhere = isProved
      ? await this.notices.endAllNamed(realm, request, isThisSession ? session.id : undefined)
      : undefined;

    if (!session) return this.takeUp(visit, request, { isDeliberate: isProved, elsewhere });
    if (isThisSession && isProved) return this.end(visit, session, request);
    if (isThisSession || request.asksOnMismatch)
      return this.confirmations.ask(visit, session, request);
    if (elsewhere) return this.answerAbout(visit, request, elsewhere);

    const refusal = new Refusal('session_mismatch', 'the request names another session');
    this.audit.refused(refusal, { realm: realm.id, peer: from?.id });
    const answer = await this.tour.answer(realm, request, 'other session');
    return answer ?? this.confirmations.ask(visit, session, ANONYMOUS, refusal);
  }

  /** Without room for what the POST brought, the browser comes back without it. */
  private async park(visit: Visit, step: Parked, parcel: unknown): Promise<Answer> {
    const { realm } = visit;
    const park = (): Promise<Answer> => this.parking.park(visit, signOutUrl(realm, step), parcel);
    return (await this.outages.tolerate(realm, park)) ?? redirect(withoutRequest(realm, step));
  }

  private async answerAbout(visit: Visit, request: SignOutRequest, named: Named): Promise<Answer> {
    const answer = await this.tour.answer(visit.realm, request, named.outcome);
    return answer ?? this.pages.lastWord(visit, named.stops);
  }

  /** Nothing that the browser remembers may lead the next click straight back in. */
  private forget(visit: Visit): void {
    this.signedOut.set(visit);
    this.discovery.forget(visit);
  }

  /** The application that registered the address. While there is a session, it must be one of its own. */
  private async withSender(
    realm: Realm,
    { fromOwnerOf, ...request }: SignOutRequest,
    session: Session | undefined,
  ): Promise<SignOutRequest> {
    if (!fromOwnerOf) return request;
    const { protocol, address } = fromOwnerOf;
    const kind = 'application';
    const owner = await this.peers.applications.find(
      realm,
      'address',
      address,
      (one) =>
        one.protocol === protocol &&
        (!session || memoFor(session, { kind, id: one.id }) !== undefined),
    );
    if (owner) return { ...request, from: { kind, id: owner.id } };
    const expected = `one that an application${session ? ' of this session' : ''} has registered`;
    throw mismatch('reply_url_unregistered', 'address after sign-out', expected, address);
  }
}

/** How a request goes on with the browser's round. Nothing if it has no bearing on it. */
function resumption(
  round: Round,
  request: SignOutRequest,
  isDeliberate: boolean,
  isUnseen: boolean,
): ((round: Round) => Round) | undefined {
  const isSameSender = isSameParty(round.request.from, request.from);
  const isThisRound = !request.names || request.asksOnMismatch || isNamedIn(round, request);
  // A trusted IdP that ended the session has no stop to be known by.
  if (round.isUnseen && (isThisRound || isSameSender))
    return (one) => restarted(one, request, isUnseen);
  if (isDeliberate && nameOf(round.request) === nameOf(request)) return repeated;
  if (isEcho(request, round.request)) return repeated;
  if (round.isAnswered) return undefined;
  // After a party has kept the browser, the user comes Back or starts again.
  if (isSameSender) return (one) => ({ ...one, request });
  if (isUnseen || !isThisRound || !isTakenOverBy(round, request)) return undefined;
  return (one) => (request.from ? { ...one, request } : one);
}

/** Not by a party that is being visited, whose request is a part of its own sign-out. */
function isTakenOverBy({ stops }: Round, { from }: SignOutRequest): boolean {
  const isVisited = stops.some(
    ({ party, status }) => isSameParty(party, from) && status === 'visited',
  );
  return from?.kind !== 'idp' && !isVisited && stops.some(isDue);
}

function isNamedIn({ stops }: Round, { from, names }: SignOutRequest): boolean {
  return stops.some(({ party, memo }) => isSameParty(party, from) && names && isNamed(memo, names));
}

/**
 * A trusted IdP's sessions have been looked up by name. An application's can be found only by the
 * cookie, which a frame or another browser lacks, so it may live on unless this browser ended it.
 */
function outcomeWithoutSession(request: SignOutRequest, round: Round | undefined): Outcome {
  const { from, names, isProved } = request;
  if (from?.kind === 'idp' && names && isProved) return 'complete';
  return round && isNamedIn(round, request) ? outcomeOf(round.stops) : 'partial';
}
