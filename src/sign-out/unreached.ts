import { Injectable } from '@nestjs/common';
import type { Visit } from '../realms/visit.js';
import type { Part } from '../sessions/parts.js';
import { partsOf } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { LooseEnds, type Unfinished } from '../sign-in/loose-ends.js';
import { SignOutAdapters } from './adapters.js';
import { withoutRequest } from './addresses.js';
import { isConfirmed } from './round.js';
import { Rounds } from './rounds.js';

/** Tells the sign-in pages which applications have outlived the browser's session. */
@Injectable()
export class Unreached {
  constructor(
    private readonly sessions: Sessions,
    private readonly rounds: Rounds,
    private readonly adapters: SignOutAdapters,
    looseEnds: LooseEnds,
  ) {
    looseEnds.foundBy((visit) => this.find(visit));
  }

  private async find(visit: Visit): Promise<Unfinished | undefined> {
    const { realm } = visit;
    const left = (await this.partsLeft(visit)).filter(({ party }) => party.kind === 'application');
    if (left.length === 0) return undefined;
    const names = await Promise.all(left.map(({ party }) => this.adapters.nameOf(realm, party)));
    return { names, url: withoutRequest(realm, 'begin') };
  }

  /** A session that is still there has gone idle, or has lost its standing. */
  private async partsLeft(visit: Visit): Promise<readonly Part[]> {
    const session = await this.sessions.currentOrIdle(visit);
    if (session) return partsOf(session);
    const round = await this.rounds.current(visit);
    if (!round || (round.shown === 'report' && !round.isUnseen)) return [];
    return round.stops.filter((stop) => !isConfirmed(stop));
  }
}
