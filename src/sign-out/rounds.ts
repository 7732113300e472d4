import { Injectable } from '@nestjs/common';
import { noteWishes } from '../base/http/language-choice.js';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { MINUTE } from '../base/text/time.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import type { Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { Outages } from './outages.js';
import { isOver, type Round } from './round.js';

/** Earlier releases find a round by this cookie, and know no other way. */
const COOKIE = 'sign-out';
const LEAST_LIFETIME = 15 * MINUTE;

/** A round of an earlier release has no id, subject or secret. */
type Stored = Omit<Round, 'id'> & { readonly subject?: string; readonly secretDigest?: string };

/**
 * A round takes its session's place: the same cookie finds it, for as long as the session would
 * have lived. So a browser finds it even if it never got the answer to its first request.
 */
@Injectable()
export class Rounds {
  private readonly records: Records<Stored>;

  constructor(
    store: Store,
    private readonly sessions: Sessions,
    private readonly outages: Outages,
  ) {
    this.records = new Records(store, {
      name: 'sign-out',
      version: 1,
      isVital: true,
      payer: ({ subject = '' }) => ({ user: subject }),
    });
  }

  /** Says whether the store took it. */
  async start(realm: Realm, session: Session, round: Round): Promise<boolean> {
    const { identity, secretDigest, expiresAt } = session;
    const ttl = Math.max(isOver(round) ? 0 : expiresAt - Date.now(), LEAST_LIFETIME);
    const stored = await this.outages.tolerate(realm, async () => {
      await this.records.set(
        realm,
        round.id,
        { ...round, subject: identity.subject, secretDigest },
        ttl,
      );
      return true;
    });
    return stored ?? false;
  }

  showToEarlierReleases({ cookies }: Visit, { id }: Round): void {
    cookies.set(COOKIE, id, LEAST_LIFETIME);
  }

  async find(realm: Realm, id: string): Promise<Round | undefined> {
    const stored = await this.records.get(realm, id);
    return stored && { ...stored, id };
  }

  async current(visit: Visit): Promise<Round | undefined> {
    const id = this.sessions.idIn(visit) ?? visit.cookies.get(COOKIE);
    const stored = id ? await this.records.get(visit.realm, id) : undefined;
    if (!id || !stored) return undefined;
    const { secretDigest, request } = stored;
    const isOwn = secretDigest === undefined || this.sessions.showsSecret(visit, secretDigest);
    if (isOwn) noteWishes(visit.request, request.languages);
    return isOwn ? { ...stored, id } : undefined;
  }

  /** Keeps what a parallel request has changed, as in a double click. */
  async change(realm: Realm, round: Round, change: (round: Round) => Round): Promise<Round> {
    const { id } = round;
    const stored = await this.records.update(realm, id, (old) => change({ ...old, id }));
    const changed = stored ? { ...stored, id } : change(round);
    if (isOver(changed) && !isOver(round)) await this.records.expire(realm, id, LEAST_LIFETIME);
    return changed;
  }

  /** For a step that does no harm if it is taken again, and so need not wait for the store. */
  async note(realm: Realm, round: Round, change: (round: Round) => Round): Promise<Round> {
    const noted = await this.outages.tolerate(realm, () => this.change(realm, round, change));
    return noted ?? change(round);
  }
}
