import { Injectable } from '@nestjs/common';
import { factorsOf, LOCAL, sinceOf } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { type BrowserNames, namesIn } from '../sessions/browser-names.js';
import { hasLapsed } from '../sessions/holds.js';
import type { Session } from '../sessions/session.js';
import { labelFor, type Labelled } from '../sign-in/login-pages.js';
import { handleOf, OwnSessions } from './own-sessions.js';
import { type Paged, paged } from './paging.js';
import { PeerNames } from './peer-names.js';

interface SessionRow extends BrowserNames {
  /** Absent for this browser's own. */
  readonly handle?: string;
  readonly hasLapsed: boolean;
  readonly address?: string;
  readonly signedInAt: number;
  readonly usedAt?: number;
  /** The name of the trusted IdP, or else what she showed to the realm. */
  readonly idp?: string;
  readonly factors: readonly Labelled[];
  readonly applications: readonly string[];
}

/** A user's sessions, as the account page shows them. */
@Injectable()
export class SessionList {
  constructor(
    private readonly own: OwnSessions,
    private readonly names: PeerNames,
  ) {}

  async of(visit: Visit, current: Session): Promise<Paged<SessionRow> & { others: number }> {
    const others = await this.own.beside(visit.realm, current);
    const page = paged(visit, 'sessions', [current, ...others]);
    const rows = page.items.map((one) => this.rowOf(visit.realm, one, one === current));
    return { ...page, items: await Promise.all(rows), others: others.length };
  }

  private async rowOf(realm: Realm, session: Session, isCurrent: boolean): Promise<SessionRow> {
    const { identity, browser, usedAt, participants } = session;
    const { source, authentication } = identity;
    const isLocal = source === LOCAL;
    const ids = participants.map(({ applicationId }) => applicationId);
    return {
      ...(await namesIn(browser?.userAgent)),
      handle: isCurrent ? undefined : handleOf(session),
      hasLapsed: hasLapsed(session),
      address: browser?.address,
      signedInAt: isLocal ? authentication.time : sinceOf(identity),
      usedAt,
      idp: isLocal ? undefined : await this.names.of(realm, 'trustedIdps', source),
      factors: isLocal ? factorsOf(authentication).map((one) => labelFor('factor', one)) : [],
      applications: await this.names.inSession(realm, ids),
    };
  }
}
