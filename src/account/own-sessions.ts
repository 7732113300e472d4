import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { digest } from '../base/text/secrets.js';
import { sinceOf } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import { hasLapsed } from '../sessions/holds.js';
import { belongsTo } from '../sessions/ownership.js';
import { lastUseOf, type Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { EndMarks } from '../standing/end-marks.js';
import { holdersOf, userHolder } from '../standing/holder.js';
import { Holdings } from '../standing/holdings.js';

/** The user is waiting, and an application that is down takes seconds of each ending. */
const AT_ONCE = 100;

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

  /** Tells the back channels, as when an admin ends them. */
  async end(realm: Realm, sessions: readonly Session[]): Promise<EndedSessions> {
    const outcomes = await pLimit(AT_ONCE).map(sessions, ({ id, identity }) =>
      this.holdings.end(realm, userHolder(identity.subject), 'session', id, Infinity),
    );
    const ended = outcomes.filter((one) => one !== undefined);
    return {
      count: ended.length,
      applications: [...new Set(ended.flatMap(({ notTold }) => notTold))],
      idps: [...new Set(ended.flatMap(({ idpsNotTold }) => idpsNotTold))],
    };
  }
}

/** One that has gone idle signs nobody in, but its applications may still be signed in. */
function isOver(session: Session): boolean {
  return (
    session.expiresAt <= Date.now() || (hasLapsed(session) && session.participants.length === 0)
  );
}
