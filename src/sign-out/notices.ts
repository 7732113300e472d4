import { Injectable } from '@nestjs/common';
import { Audit } from '../base/log/audit.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { isSameParty, type Part, type Party } from '../sessions/parts.js';
import { partsOf, type Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { type Outcome, SignOutAdapters } from './adapters.js';
import {
  isConfirmed,
  isOver,
  outcomeOf,
  reached,
  type Round,
  type Stop,
  stopsFor,
  withStops,
} from './round.js';
import { Rounds } from './rounds.js';
import { isAbout, OWN_WORD, type SignOutRequest } from './sign-out-request.js';

type Occasion = Pick<Round, 'request' | 'name' | 'isUnseen'>;

export interface Closed {
  readonly round: Round;
  /** Otherwise the store had no room for the round, and no browser can go on with it. */
  readonly isStored: boolean;
}

/** The sessions that a trusted IdP has named. */
export interface Named {
  readonly stops: readonly Stop[];
  readonly outcome: Outcome;
}

/** Ends a session, and tells all who can be told without the browser. */
@Injectable()
export class Notices {
  constructor(
    private readonly sessions: Sessions,
    private readonly rounds: Rounds,
    private readonly adapters: SignOutAdapters,
    private readonly audit: Audit,
  ) {
    sessions.whenReplaced((visit, previous) => this.leftBehind(visit, previous));
  }

  /** Ends a session without its browser, which can do the rest later. Nothing if it had ended. */
  async end(realm: Realm, sessionId: string, request: SignOutRequest): Promise<Stop[] | undefined> {
    const session = await this.sessions.findEvenIdle(realm, sessionId);
    const ending = session && (await this.close(realm, session, { request, isUnseen: true }));
    if (ending) return [...(await this.tell(realm, ending.round)).stops];
    // An earlier attempt may have ended the session, and failed before it told anyone.
    const round = await this.rounds.find(realm, sessionId);
    if (round) await this.tell(realm, round, 'application');
    return undefined;
  }

  /** Ends the sessions that a trusted IdP names. Nothing if there are none. */
  async endAllNamed(
    realm: Realm,
    request: SignOutRequest,
    except?: string,
  ): Promise<Named | undefined> {
    const { from, names } = request;
    if (from?.kind !== 'idp' || !names) return undefined;
    const ids = await this.sessions.idsFromUpstream(realm, from.id, names.subject, names.indexes);
    const found = await Promise.all(
      ids.filter((id) => id !== except).map((id) => this.endIfNamed(realm, id, request)),
    );
    const named = found.filter((stops) => stops !== undefined);
    const stops = named.flat();
    return named.length > 0 ? { stops, outcome: outcomeOf(stops) } : undefined;
  }

  /**
   * Puts a round in the session's place, and tells nobody yet, so no peer can keep the session alive.
   * The round is stored first, so that no failure loses a party. Nothing if another request ended it.
   */
  async close(realm: Realm, session: Session, occasion: Occasion): Promise<Closed | undefined> {
    const start = async (ended: Session): Promise<Closed> => {
      const round = {
        ...occasion,
        id: ended.id,
        stops: stopsFor(occasion.request, partsOf(ended)),
      };
      return { round, isStored: await this.rounds.start(realm, ended, round) };
    };
    const ending = await start(session);
    const last = await this.sessions.end(realm, session.id);
    if (!last) return undefined;
    this.record(realm, last, occasion.request);
    const isCurrent = ending.isStored && JSON.stringify(last) === JSON.stringify(session);
    return isCurrent ? ending : start(last);
  }

  /** Tells those that have yet to be told, all at once. */
  async tell(realm: Realm, round: Round, only?: 'application'): Promise<Round> {
    const due = round.stops.filter(
      (stop) => isUntold(stop) && stop.party.kind === (only ?? stop.party.kind),
    );
    if (due.length === 0) return round;
    const told = await Promise.all(due.map((stop) => this.tellOne(realm, stop, round.request)));
    return this.rounds.note(realm, round, (current) =>
      withStops(current, (stop) => {
        const news = told.find(({ party }) => isSameParty(party, stop.party));
        // A parallel request may have got further, or have failed where this one has not.
        const isNews = news && (isUntold(stop) || isConfirmed(news));
        return isNews ? { ...news, state: stop.state } : stop;
      }),
    );
  }

  /** Tells one application that its part in a session is over. The session goes on. */
  tellOnly(realm: Realm, session: Session, party: Party): Promise<Stop[]> {
    const parts = partsOf(session).filter((part) => isSameParty(part.party, party));
    return Promise.all(
      stopsFor(OWN_WORD, parts).map((stop) => this.tellOne(realm, stop, OWN_WORD)),
    );
  }

  /** A request that comes again is told the same: that some of its applications were not reached. */
  private async endIfNamed(
    realm: Realm,
    id: string,
    request: SignOutRequest,
  ): Promise<readonly Stop[] | undefined> {
    const session = await this.sessions.findEvenIdle(realm, id);
    if (session && !isAbout(request, session)) return undefined;
    const stops = session && (await this.end(realm, id, request));
    if (stops) return stops;
    const round = await this.rounds.find(realm, id);
    if (!round?.isUnseen || !isSameParty(round.request.from, request.from)) return undefined;
    // A subject alone also names sessions that ended hours ago, in a browser that has moved on.
    const isMeant = request.names?.indexes.length || round.stops.some(isUntold);
    return isMeant ? (await this.tell(realm, round)).stops : undefined;
  }

  /** Ends what the browser had before a new session, and says where it is still signed in. */
  private async leftBehind(visit: Visit, previous: Session | undefined): Promise<Part[]> {
    const { realm } = visit;
    const ending =
      previous && (await this.close(realm, previous, { request: OWN_WORD, isUnseen: true }));
    const round = ending?.round ?? (await this.rounds.current(visit));
    if (!round || isOver(round)) return [];
    // The trusted IdP is left alone, for the new user may just have signed in there.
    const { stops } = await this.tell(realm, round, 'application');
    return stops.filter((stop) => !isConfirmed(stop)).map(({ party, memo }) => ({ party, memo }));
  }

  private async tellOne(realm: Realm, stop: Stop, request: SignOutRequest): Promise<Stop> {
    const { party, memo, state } = stop;
    try {
      if (await this.adapters.isKept(realm, party)) return { ...stop, status: 'kept' };
      const found = await this.adapters.of(realm, party);
      const reach = await found?.adapter.tell(realm, found.peer, memo, state);
      return reached(stop, reach ?? {}, request);
    } catch (error) {
      this.audit.refused(error, { realm: realm.id, peer: party.id });
      return reached(stop, {}, request);
    }
  }

  private record(realm: Realm, { identity }: Session, { from }: SignOutRequest): void {
    this.audit.record('sign_out', {
      realm: realm.id,
      application: from?.kind === 'application' ? from.id : undefined,
      subject: identity.subject,
      source: identity.source,
      from: from?.id,
    });
  }
}

const isUntold = ({ status }: Stop): boolean => status === 'to tell';
