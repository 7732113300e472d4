import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Audit } from '../base/log/audit.js';
import { orderedNow } from '../base/time/instant.js';
import { sinceOf } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import type { Party } from '../sessions/parts.js';
import { Sessions } from '../sessions/sessions.js';
import { EndMarks } from '../standing/end-marks.js';
import type { Holder } from '../standing/holder.js';
import { type Ended, type HoldingKind, Holdings } from '../standing/holdings.js';
import type { Ending, Extent } from '../standing/mark-sheet.js';
import { Notices } from './notices.js';
import { isConfirmed, type Stop } from './round.js';
import { OWN_WORD } from './sign-out-request.js';

const AT_ONCE = 16;

const REACHED: Record<Extent, readonly HoldingKind[]> = {
  'sign-ins': ['session'],
  access: ['session', 'grant', 'offline grant'],
  everything: ['session', 'grant', 'offline grant'],
};

export interface EndReport {
  /** For an application: those that it had a part in. */
  readonly sessions: number;
  /** Counted for a user only. A peer's grants end by its mark alone. */
  readonly grants?: number;
  /** Applications that have confirmed every notice, and those that have not. */
  readonly told: readonly string[];
  readonly notTold: readonly string[];
  /** Trusted IdPs whose own sessions may sign the user straight back in. */
  readonly idpsNotTold: readonly string[];
}

/** The one way to end what stands for a user, an application or a trusted IdP. */
@Injectable()
export class Endings {
  constructor(
    private readonly marks: EndMarks,
    private readonly holdings: Holdings,
    private readonly sessions: Sessions,
    private readonly notices: Notices,
    private readonly audit: Audit,
  ) {
    holdings.keptBy('session', {
      end: (realm, id, before) => this.endSession(realm, id, before),
      listEarlier: (realm) => sessions.listEarlier(realm),
    });
  }

  /** Ends all that there is now. After a failure it can be called again. */
  async end(realm: Realm, holder: Holder, extent: Extent, reason: string): Promise<EndReport> {
    const ending = { holder, extent, at: orderedNow() };
    await this.marks.write(realm, ending);
    // Not by the time alone, for another node's clock may be ahead.
    return this.clear(realm, { ...ending, at: Infinity }, reason);
  }

  /** Ends what began before an instant. */
  async endBefore(realm: Realm, ending: Ending, reason: string): Promise<EndReport> {
    await this.marks.write(realm, ending);
    return this.clear(realm, ending, reason);
  }

  /** Removes what a mark has ended, and tells the back channels. */
  async clear(realm: Realm, { holder, extent, at }: Ending, reason: string): Promise<EndReport> {
    const [sessions = [], ...grants] = await Promise.all(
      REACHED[extent].map(async (kind) => {
        const ids = await this.holdings.of(realm, holder, kind);
        const ended = await pLimit(AT_ONCE).map(ids, (id) =>
          holder.kind === 'application'
            ? this.tellApplication(realm, holder, id, at)
            : this.holdings.end(realm, holder, kind, id, at),
        );
        return ended.filter((one) => one !== undefined);
      }),
    );
    const notTold = new Set(sessions.flatMap((one) => one.notTold));
    const told = new Set(sessions.flatMap((one) => one.told).filter((id) => !notTold.has(id)));
    const idpsNotTold = [...new Set(sessions.flatMap((one) => one.idpsNotTold))].toSorted();
    const counts = {
      sessions: sessions.length,
      grants: holder.kind === 'user' ? grants.flat().length : undefined,
    };
    this.audit.record('access_ended', {
      realm: realm.id,
      [LOGGED_AS[holder.kind]]: holder.id,
      reason,
      ...counts,
      notTold: [...notTold].join(' ') || undefined,
    });
    return { ...counts, told: [...told].toSorted(), notTold: [...notTold].toSorted(), idpsNotTold };
  }

  private async endSession(realm: Realm, id: string, before: number): Promise<Ended | undefined> {
    const session = await this.sessions.findEvenIdle(realm, id);
    if (session && sinceOf(session.identity) >= before) return undefined;
    const stops = await this.notices.end(realm, id, OWN_WORD);
    return stops && reachOf(stops);
  }

  /** The session goes on for its other applications. Of many nodes, one sends the notice. */
  private async tellApplication(
    realm: Realm,
    holder: Holder,
    id: string,
    before: number,
  ): Promise<Ended | undefined> {
    const session = await this.sessions.findEvenIdle(realm, id);
    if (session && sinceOf(session.identity) >= before) return undefined;
    if (!(await this.holdings.remove(realm, holder, 'session', id)) || !session) return undefined;
    const party = { kind: 'application', id: holder.id } as const;
    return reachOf(await this.notices.tellOnly(realm, session, party));
  }
}

const LOGGED_AS = { user: 'subject', application: 'application', idp: 'source' } as const;

export function reachOf(stops: readonly Stop[]): Ended {
  const those = (kind: Party['kind'], areTold: boolean): string[] =>
    stops
      .filter((stop) => stop.party.kind === kind && isConfirmed(stop) === areTold)
      .map(({ party }) => party.id);
  return {
    told: those('application', true),
    notTold: those('application', false),
    idpsNotTold: those('idp', false),
  };
}
