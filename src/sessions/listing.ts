import { Injectable } from '@nestjs/common';
import type { Identity } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import { applicationHolder, type Holder, holdersOf } from '../standing/holder.js';
import { type Holding, Holdings } from '../standing/holdings.js';
import { type Timed, timeLeft } from './holds.js';

interface Listed extends Pick<Timed, 'expiresAt' | 'keptUntil'> {
  readonly id: string;
  readonly identity: Identity;
  readonly participants: readonly { readonly applicationId: string }[];
}

/** Lists each session under its user, its trusted IdP and its applications. */
@Injectable()
export class SessionListing {
  constructor(private readonly holdings: Holdings) {}

  /** `write` stores a new session. */
  add(realm: Realm, session: Listed, write?: () => Promise<void>): Promise<void> {
    return this.holdings.add(realm, holdersIn(session), holdingOf(session), write);
  }

  addUnder(realm: Realm, session: Listed, applicationId: string): Promise<void> {
    return this.holdings.add(realm, [applicationHolder(applicationId)], holdingOf(session));
  }

  /** It cannot fail: what stays listed does no harm, and the caller has yet to tell the applications. */
  async remove(realm: Realm, session: Listed): Promise<void> {
    await Promise.allSettled(
      holdersIn(session).map((one) => this.holdings.remove(realm, one, 'session', session.id)),
    );
  }
}

function holdersIn({ identity, participants }: Listed): Holder[] {
  const applications = participants.map(({ applicationId }) => applicationHolder(applicationId));
  return [...holdersOf(identity), ...applications];
}

function holdingOf(session: Listed): Holding {
  return { kind: 'session', id: session.id, ttl: timeLeft(session) };
}
