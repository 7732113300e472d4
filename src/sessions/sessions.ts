import { Injectable } from '@nestjs/common';
import type { Parameters } from '../base/http/parameters.js';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { digest, randomId, sameSecret } from '../base/text/secrets.js';
import type { Identity } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { browserOf } from './browser.js';
import { FederatedPeople } from './federated-people.js';
import {
  type Hold,
  holdAtSignIn,
  idleFrom,
  isIdle,
  opensGrant,
  timeLeft,
  underTodaysTimes,
  withHold,
} from './holds.js';
import { SessionListing } from './listing.js';
import type { Part } from './parts.js';
import {
  isSameUser,
  leftOverBeside,
  type Participant,
  type Session,
  SESSION_RECORD,
  type SignedIn,
} from './session.js';
import { UpstreamIndex } from './upstream-index.js';

const COOKIE = 'session';

/** Ends the browser's session, if it still has one, and says where it is still signed in. */
type Listener = (visit: Visit, previous: Session | undefined) => Promise<Part[]>;

/** Single sign-on: one session per browser and realm, for all protocols. */
@Injectable()
export class Sessions {
  private readonly records: Records<Session>;

  private readonly upstream: UpstreamIndex;

  private onReplaced?: Listener;

  constructor(
    store: Store,
    private readonly listing: SessionListing,
    private readonly federated: FederatedPeople,
  ) {
    this.upstream = new UpstreamIndex(store);
    this.records = new Records(store, SESSION_RECORD);
  }

  /** For when a browser gets a new session, in the place of whatever it had. */
  whenReplaced(listener: Listener): void {
    this.onReplaced = listener;
  }

  async current(visit: Visit): Promise<Session | undefined> {
    return unlessIdle(await this.currentOrIdle(visit));
  }

  /** For ending the browser's session, and never for signing in by it. */
  async currentOrIdle(visit: Visit): Promise<Session | undefined> {
    const id = this.idIn(visit);
    const session = id ? await this.findEvenIdle(visit.realm, id) : undefined;
    return session && this.showsSecret(visit, session.secretDigest) ? session : undefined;
  }

  /** The session that the browser claims to have. The cookie stays when the session ends. */
  idIn({ cookies }: Visit): string | undefined {
    return cookies.get(COOKIE)?.split('.')[0];
  }

  showsSecret({ cookies }: Visit, secretDigest: string): boolean {
    return sameSecret(digest(cookies.get(COOKIE)?.split('.')[1] ?? ''), secretDigest);
  }

  async find(realm: Realm, id: string): Promise<Session | undefined> {
    return unlessIdle(await this.findEvenIdle(realm, id));
  }

  /** For opening a grant that follows the session, and that was made at this time. */
  async findForGrant(realm: Realm, id: string, madeAt: number): Promise<Session | undefined> {
    const session = await this.findEvenIdle(realm, id);
    return session && opensGrant(session, madeAt) ? session : undefined;
  }

  /** Any session that has not been ended, and whose lifetime is not over. */
  async findEvenIdle(realm: Realm, id: string): Promise<Session | undefined> {
    const session = await this.records.get(realm, id);
    return session && underTodaysTimes(realm, session);
  }

  /**
   * Every sign-in makes a new cookie. A user who signs in again keeps their session. Another user
   * starts afresh, with only the duty to sign out what the first has left behind.
   */
  async start(visit: Visit, proof: SignedIn): Promise<Session> {
    const { realm, cookies } = visit;
    const { identity, upstream, endsAt = Infinity } = proof;
    const secret = randomId();
    const expiresAt = Math.min(Date.now() + realm.sessions.lifetime, endsAt);
    const seen = { browser: browserOf(visit), usedAt: Date.now() };
    const fresh = { secretDigest: digest(secret), identity, upstream, expiresAt, ...seen };

    const previous = await this.currentOrIdle(visit);
    const isOwn = previous && isSameUser(previous.identity, identity);
    if (isOwn) this.keepCookieOnOutage(realm, previous, fresh.secretDigest);
    let session = isOwn
      ? await this.records.update(realm, previous.id, (old) => ({
          ...old,
          ...fresh,
          hold: holdAtSignIn(realm, underTodaysTimes(realm, old)),
          leftOver: leftOverBeside(old, identity.source),
        }))
      : undefined;
    if (session) {
      await this.listing.add(realm, session);
      await this.records.expire(realm, session.id, timeLeft(session));
    } else {
      const leftOver = this.idIn(visit) ? await this.onReplaced?.(visit, previous) : undefined;
      const id = randomId();
      const made = { id, participants: [], ...fresh, hold: holdAtSignIn(realm), leftOver };
      await this.listing.add(realm, made, () => this.records.set(realm, id, made, timeLeft(made)));
      session = made;
    }
    if (upstream)
      await this.upstream.add(realm, identity, upstream, session.id, realm.sessions.lifetime);
    await this.federated.note(realm, identity);
    cookies.set(COOKIE, `${session.id}.${secret}`);
    return session;
  }

  /** The browser's session goes on with this identity, under a new cookie. Nothing if it has ended. */
  async renew(
    { realm, cookies }: Visit,
    id: string,
    identity: Identity,
  ): Promise<Session | undefined> {
    const secret = randomId();
    const renewed = (old: Session): Session => ({ ...old, identity, secretDigest: digest(secret) });
    const session = await this.records.update(realm, id, renewed);
    if (session) cookies.set(COOKIE, `${id}.${secret}`);
    return session;
  }

  /** Notes a sign-in to an application, once. Says whether the session is still there. */
  async join(realm: Realm, session: Session, participant: Participant): Promise<boolean> {
    const entry = JSON.stringify(participant);
    const isKnown = session.participants.some((known) => JSON.stringify(known) === entry);
    const withParticipant = (current: Session): Session => {
      const others = current.participants.filter(
        (one) => one.applicationId !== participant.applicationId,
      );
      return { ...current, participants: [...others, participant] };
    };
    await this.listing.addUnder(realm, session, participant.applicationId);
    if (!isKnown && !(await this.records.update(realm, session.id, withParticipant))) return false;
    await this.touch(realm, session);
    return true;
  }

  /**
   * The sessions that began with one of these sessions at a trusted IdP, or else with any of the
   * subject's. Some may have ended, or have changed their source.
   */
  async idsFromUpstream(
    realm: Realm,
    source: string,
    subject: string | undefined,
    indexes: readonly string[],
  ): Promise<string[]> {
    const names =
      indexes.length > 0 ? indexes.map((index) => ({ sessionIndex: index })) : [{ subject }];
    const ids = await Promise.all(
      names.map((name) => this.upstream.candidates(realm, source, name)),
    );
    return [...new Set(ids.flat())];
  }

  /** Restarts the idle time. */
  touch(realm: Realm, session: Session): Promise<void> {
    return this.extendHold(realm, session, { idleAt: idleFrom(realm), until: 0 });
  }

  /** An application has got a token, and has the idle time after its expiry to ask for the next. */
  hold(realm: Realm, session: Session, tokenLifetime: number): Promise<void> {
    const idleAt = idleFrom(realm);
    const hold = { idleAt: isIdle(session) ? 0 : idleAt, until: idleAt + tokenLifetime };
    return this.extendHold(realm, session, hold);
  }

  /** Returns the session as it last stood, to exactly one caller. */
  async end(realm: Realm, id: string): Promise<Session | undefined> {
    const session = await this.records.take(realm, id);
    if (session) await this.listing.remove(realm, session);
    return session;
  }

  /** Keeps the record as long as a token of the STS can stand on it. */
  async keep(realm: Realm, { id }: Session, keptUntil: number): Promise<void> {
    const kept = await this.records.update(realm, id, (session) => ({
      ...session,
      keptUntil: Math.max(keptUntil, session.keptUntil ?? 0),
    }));
    if (kept) await this.records.expire(realm, id, timeLeft(kept));
  }

  /** Puts the sessions of a release that had no index on it. */
  async listEarlier(realm: Realm): Promise<void> {
    for await (const session of this.records.all(realm))
      if (!session.identity.since) await this.listing.add(realm, session);
  }

  /** For forms that act on the session. It stays when its user signs in again in another tab. */
  csrfToken(visit: Visit): string {
    return digest(`csrf ${this.idIn(visit) ?? randomId()}`);
  }

  /** Earlier releases made the token from the whole cookie. */
  isOwnForm(visit: Visit, form: Parameters): boolean {
    const earlier = digest(`csrf ${visit.cookies.get(COOKIE) ?? randomId()}`);
    return [this.csrfToken(visit), earlier].some((one) => sameSecret(form.get('csrf') ?? '', one));
  }

  /** A browser that does not get its new cookie must go on with the old one, and gain nothing. */
  private keepCookieOnOutage(realm: Realm, previous: Session, newDigest: string): void {
    const { id, secretDigest, identity, upstream, expiresAt, hold } = previous;
    const revert = (session: Session): Session | undefined =>
      session.secretDigest === newDigest
        ? { ...session, secretDigest, identity, upstream, expiresAt, hold }
        : undefined;
    this.records.revertOnOutage(realm, id, revert, { isProof: true });
  }

  private async extendHold(realm: Realm, known: Session, wanted: Hold): Promise<void> {
    if (!withHold(known, wanted)) return;
    const extended = await this.records.update(realm, known.id, (one) =>
      withHold(
        { ...underTodaysTimes(realm, one), usedAt: Date.now() },
        { ...wanted, idle: realm.sessions.idle },
      ),
    );
    if (extended && !known.hold) await this.records.expire(realm, known.id, timeLeft(extended));
  }
}

function unlessIdle(session: Session | undefined): Session | undefined {
  return session && isIdle(session) ? undefined : session;
}
