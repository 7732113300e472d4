import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { digest } from '../base/text/secrets.js';
import { SECOND } from '../base/text/time.js';
import { Clock } from '../base/time/clock.js';
import { sinceOf } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import { hasLapsed } from '../sessions/holds.js';
import { belongsTo } from '../sessions/ownership.js';
import { lastUseOf, type Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { reachOf } from '../sign-out/endings.js';
import { Notices } from '../sign-out/notices.js';
import type { Round } from '../sign-out/round.js';
import { OWN_WORD } from '../sign-out/sign-out-request.js';
import { EndMarks } from '../standing/end-marks.js';
import { holdersOf, userHolder } from '../standing/holder.js';
import { Holdings } from '../standing/holdings.js';

const AT_ONCE = 100;
/** More would swamp a small application, and it would miss notices. */
const TOLD_AT_ONCE = 16;
/** The user is waiting, and an application that is down takes seconds of each session. */
const PATIENCE = 8 * SECOND;

export interface EndedSessions {
  readonly count: number;
  /** By id: those that have not confirmed. */
  readonly applications: readonly string[];
  readonly idps: readonly string[];
}

/** What a form calls a session. It is no part of the cookie, nor any application's name for it. */
export const handleOf = ({ id }: Session): string => digest(`account page ${id}`);

/** The sessions that a signed-in user has in other browsers. */
@Injectable()
export class OwnSessions {
  constructor(
    private readonly sessions: Sessions,
    private readonly holdings: Holdings,
    private readonly marks: EndMarks,
    private readonly notices: Notices,
    private readonly clock: Clock,
  ) {}

  /** The last used comes first. */
  async beside(realm: Realm, current: Session): Promise<Session[]> {
    const hasEnded = await this.marks.snapshot(realm);
    const ids = await this.holdings.of(realm, userHolder(current.identity.subject), 'session');
    const found = await pLimit(AT_ONCE).map(ids, async (id) => {
      const session = id === current.id ? undefined : await this.sessions.findEvenIdle(realm, id);
      if (!session || !belongsTo(session.identity, current.identity)) return [];
      const held = { since: sinceOf(session.identity), endedWith: 'sign-ins' } as const;
      return isOver(session) || (await hasEnded(holdersOf(session.identity), held))
        ? []
        : [session];
    });
    return found.flat().toSorted((one, other) => lastUseOf(other) - lastUseOf(one));
  }

  /** All end before any application is told, so no slow one keeps a session alive. */
  async end(realm: Realm, sessions: readonly Session[]): Promise<EndedSessions> {
    const limit = pLimit(AT_ONCE);
    const occasion = { request: OWN_WORD, isUnseen: true };
    const outcomes = await Promise.allSettled(
      sessions.map((session) => limit(() => this.notices.close(realm, session, occasion))),
    );
    const closed = outcomes.flatMap(
      (one) => (one.status === 'fulfilled' && one.value?.round) || [],
    );
    const rounds = await this.tell(realm, closed);
    const failure = outcomes.find((one) => one.status === 'rejected');
    if (failure) throw failure.reason;

    const { notTold, idpsNotTold } = reachOf(rounds.flatMap(({ stops }) => stops));
    return {
      count: rounds.length,
      applications: [...new Set(notTold)],
      idps: [...new Set(idpsNotTold)],
    };
  }

  /** The rounds as they stand when all are told, or when patience ends. The telling goes on. */
  private async tell(realm: Realm, closed: readonly Round[]): Promise<Round[]> {
    const rounds = [...closed];
    const telling = pLimit(TOLD_AT_ONCE).map(closed, async (round, at) => {
      rounds[at] = await this.notices.tell(realm, round);
    });
    const waiting = new AbortController();
    await Promise.race([telling, this.clock.sleep(PATIENCE, waiting.signal)]).finally(() =>
      waiting.abort(),
    );
    return [...rounds];
  }
}

/** One that has gone idle signs nobody in, but its applications may still be signed in. */
function isOver(session: Session): boolean {
  return (
    session.expiresAt <= Date.now() || (hasLapsed(session) && session.participants.length === 0)
  );
}
