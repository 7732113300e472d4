import { Injectable } from '@nestjs/common';
import { type RecordKind, Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { digest, randomId, sameSecret } from '../base/text/secrets.js';
import { SECOND } from '../base/text/time.js';
import type { Identity } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import type { Memo } from './memo.js';
import { UpstreamIndex } from './upstream-index.js';

const COOKIE = 'session';

export const SESSION_RECORD: RecordKind<Session> = {
  name: 'session',
  version: 1,
  payer: ({ identity }) => ({ user: identity.subject }),
};

/** An application that got a token in this session. */
export interface Participant {
  readonly applicationId: string;
  readonly memo: Memo;
}

export interface Session {
  /** Stays inside the broker and the user's cookie. Applications get `sessionIndex`. */
  readonly id: string;
  /** Of the cookie's secret, so that a copy of the store makes no cookie. */
  readonly secretDigest: string;
  readonly identity: Identity;
  readonly expiresAt: number;
  readonly participants: readonly Participant[];
  /** About the user's session at the trusted IdP. */
  readonly upstream?: Memo;
  /** Absent in a record of an earlier release, which expires when it goes idle. */
  readonly hold?: Hold;
}

/**
 * From `idleAt` on, a session signs nobody in. Its grants open until then, or `until` an application
 * should have come back for its next token. After both it has lapsed, and is kept for the rest of
 * its lifetime, so that signing out still reaches its applications.
 */
interface Hold {
  readonly idleAt: number;
  readonly until: number;
}

export interface SignedIn {
  readonly identity: Identity;
  readonly upstream?: Memo;
  /** Where the trusted IdP limits the session. */
  readonly endsAt?: number;
}

/** The session's name at one application. Two applications cannot match their users by it. */
export function sessionIndex(session: Pick<Session, 'id'>, applicationId: string): string {
  return `_${digest(`${session.id} ${applicationId}`)}`;
}

type Listener = (realm: Realm, ended: Session) => Promise<unknown>;

/** Single sign-on: one session per browser and realm, for all protocols. */
@Injectable()
export class Sessions {
  private readonly records: Records<Session>;

  private readonly upstream: UpstreamIndex;

  private onDisplaced?: Listener;

  constructor(store: Store) {
    this.upstream = new UpstreamIndex(store);
    this.records = new Records(store, SESSION_RECORD);
  }

  /** For when a session has ended because another user signed in over it. */
  whenDisplaced(listener: Listener): void {
    this.onDisplaced = listener;
  }

  async current(visit: Visit): Promise<Session | undefined> {
    return unlessIdle(await this.currentOrIdle(visit));
  }

  /** For ending the browser's session, and never for signing in by it. */
  async currentOrIdle({ realm, cookies }: Visit): Promise<Session | undefined> {
    const [id, secret] = cookies.get(COOKIE)?.split('.') ?? [];
    const session = id ? await this.findEvenIdle(realm, id) : undefined;
    return session && sameSecret(digest(secret ?? ''), session.secretDigest) ? session : undefined;
  }

  async find(realm: Realm, id: string): Promise<Session | undefined> {
    return unlessIdle(await this.findEvenIdle(realm, id));
  }

  /** For opening a grant that follows the session. */
  async findUnlessLapsed(realm: Realm, id: string): Promise<Session | undefined> {
    const session = await this.findEvenIdle(realm, id);
    return session && hasLapsed(session) ? undefined : session;
  }

  /** Any session that has not been ended, and whose lifetime is not over. */
  findEvenIdle(realm: Realm, id: string): Promise<Session | undefined> {
    return this.records.get(realm, id);
  }

  /**
   * Every sign-in makes a new cookie. A user who signs in again keeps their applications, so that
   * signing out still reaches them; another user starts afresh.
   */
  async start(visit: Visit, proof: SignedIn): Promise<Session> {
    const { realm, cookies } = visit;
    const { identity, upstream, endsAt = Infinity } = proof;
    const secret = randomId();
    const expiresAt = Math.min(Date.now() + realm.sessions.lifetime, endsAt);
    const fresh = { secretDigest: digest(secret), identity, upstream, expiresAt };
    const idleAt = idleFrom(realm);
    const holdFrom = (old?: Session): Hold => ({ idleAt, until: old?.hold?.until ?? 0 });

    const previous = await this.currentOrIdle(visit);
    const isOwn = previous && isSameUser(previous.identity, identity);
    if (isOwn) this.keepCookieOnOutage(realm, previous, fresh.secretDigest);
    // To go on with a session that has lapsed would revive its grants.
    let session = isOwn
      ? await this.records.update(realm, previous.id, (old) =>
          hasLapsed(old) ? undefined : { ...old, ...fresh, hold: holdFrom(old) },
        )
      : undefined;
    if (session) {
      await this.records.expire(realm, session.id, timeLeft(session));
    } else {
      const displaced = previous && !isOwn && (await this.end(realm, previous.id));
      if (displaced) await this.onDisplaced?.(realm, displaced);
      session = { id: randomId(), participants: [], ...fresh, hold: holdFrom() };
      await this.records.set(realm, session.id, session, timeLeft(session));
    }
    if (upstream)
      await this.upstream.add(
        realm,
        identity.source,
        upstream,
        session.id,
        realm.sessions.lifetime,
      );
    cookies.set(COOKIE, `${session.id}.${secret}`);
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
    if (!isKnown && !(await this.records.update(realm, session.id, withParticipant))) return false;
    await this.touch(realm, session);
    return true;
  }

  /** The live sessions that began with one of these sessions at a trusted IdP, or else with any of the subject's. */
  async fromUpstream(
    realm: Realm,
    source: string,
    subject: string | undefined,
    indexes: readonly string[],
  ): Promise<Session[]> {
    const names =
      indexes.length > 0 ? indexes.map((index) => ({ sessionIndex: index })) : [{ subject }];
    const ids = await Promise.all(
      names.map((name) => this.upstream.candidates(realm, source, name)),
    );
    const sessions = await Promise.all(
      [...new Set(ids.flat())].map((id) => this.findEvenIdle(realm, id)),
    );
    return sessions.filter((session) => session !== undefined);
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
  end(realm: Realm, id: string): Promise<Session | undefined> {
    return this.records.take(realm, id);
  }

  clearCookie({ cookies }: Visit): void {
    cookies.clear(COOKIE);
  }

  /** For forms that act on the session. Only the holder of the cookie can know it. */
  csrfToken({ cookies }: Visit): string {
    return digest(`csrf ${cookies.get(COOKIE) ?? randomId()}`);
  }

  /** A browser that does not get its new cookie must go on with the old one, and gain nothing. */
  private keepCookieOnOutage(realm: Realm, previous: Session, newDigest: string): void {
    const { id, secretDigest, identity, upstream, expiresAt } = previous;
    const revert = (session: Session): Session | undefined =>
      session.secretDigest === newDigest
        ? { ...session, secretDigest, identity, upstream, expiresAt }
        : undefined;
    this.records.revertOnOutage(realm, id, revert, { isProof: true });
  }

  private async extendHold(realm: Realm, known: Session, wanted: Hold): Promise<void> {
    if (!withHold(known, wanted)) return;
    const extended = await this.records.update(realm, known.id, (one) => withHold(one, wanted));
    if (extended && !known.hold) await this.records.expire(realm, known.id, timeLeft(extended));
  }
}

/** Not under a new password, or signing in again would revive what was granted under the old one. */
function isSameUser(earlier: Identity, { subject, accountId, passwordStamp }: Identity): boolean {
  return (
    earlier.subject === subject &&
    (earlier.accountId ?? accountId) === accountId &&
    (earlier.passwordStamp ?? passwordStamp) === passwordStamp
  );
}

/** Nothing if the session is held that long already. */
function withHold(session: Session, wanted: Hold): Session | undefined {
  const { idleAt = 0, until = 0 } = session.hold ?? {};
  if (wanted.idleAt <= idleAt && wanted.until <= until) return undefined;
  const hold = { idleAt: Math.max(idleAt, wanted.idleAt), until: Math.max(until, wanted.until) };
  return { ...session, hold };
}

function timeLeft({ expiresAt }: Session): number {
  return expiresAt - Date.now();
}

/** It signs nobody in, and its grants open no more. */
export function hasLapsed({ hold }: Session): boolean {
  return hold !== undefined && Math.max(hold.idleAt, hold.until) <= Date.now();
}

/** In whole seconds, so that parallel requests need not all write the session. */
function idleFrom({ sessions }: Realm): number {
  return Math.ceil((Date.now() + sessions.idle) / SECOND) * SECOND;
}

function isIdle({ hold }: Session): boolean {
  return hold !== undefined && hold.idleAt <= Date.now();
}

function unlessIdle(session: Session | undefined): Session | undefined {
  return session && isIdle(session) ? undefined : session;
}
