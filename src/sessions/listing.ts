import { Injectable } from '@nestjs/common';
import type { Identity } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import { applicationHolder, type Holder, holdersOf } from '../standing/holder.js';
import { Holdings } from '../standing/holdings.js';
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

  async add(realm: Realm, session: Listed, holders = holdersIn(session)): Promise<void> {
    const ttl = timeLeft(session);
    await Promise.all(
      holders.map((one) => this.holdings.add(realm, one, 'session', session.id, ttl)),
    );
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
