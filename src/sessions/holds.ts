import { SECOND } from '../base/text/time.js';
import type { Identity } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';

/**
 * From `idleAt` on, a session signs nobody in. Its grants open until then, or `until` an application
 * should have come back for its next token. After both it has lapsed, and is kept for the rest of
 * its lifetime, so that signing out still reaches its applications.
 */
export interface Hold {
  readonly idleAt: number;
  readonly until: number;
  /** When it had last lapsed, before its user signed in again. Older grants stay dead. */
  readonly lapsedAt?: number;
  /** The idle time that these instants were reckoned with. */
  readonly idle?: number;
}

export interface Timed {
  readonly expiresAt: number;
  /** Past its lifetime it only stands behind the STS's tokens, which a sign-out must still end. */
  readonly keptUntil?: number;
  /** Absent in a record of an earlier release, which expires when it goes idle. */
  readonly hold?: Hold;
}

function endOf({ hold, expiresAt }: Timed): number {
  return Math.min(expiresAt, hold ? Math.max(hold.idleAt, hold.until) : Infinity);
}

/** A lifetime or an idle time that has been shortened counts at once. A longer one prolongs nothing. */
export function underTodaysTimes<S extends Timed & { readonly identity: Identity }>(
  { sessions: { lifetime, idle } }: Realm,
  session: S,
): S {
  const { identity, hold } = session;
  const expiresAt = Math.min(session.expiresAt, Math.ceil(identity.since ?? Infinity) + lifetime);
  const cut = (hold?.idle ?? 0) - idle;
  if (!hold || cut <= 0) return { ...session, expiresAt };
  const shorter = { ...hold, idleAt: hold.idleAt - cut, until: hold.until - cut, idle };
  return { ...session, expiresAt, hold: shorter };
}

/** Of its record in the store. */
export function timeLeft({ expiresAt, keptUntil = 0 }: Timed): number {
  return Math.max(expiresAt, keptUntil) - Date.now();
}

/** In whole seconds, so that parallel requests need not all write the session. */
export function idleFrom({ sessions }: Realm): number {
  return Math.ceil((Date.now() + sessions.idle) / SECOND) * SECOND;
}

export function isIdle({ hold, expiresAt }: Timed): boolean {
  return Math.min(expiresAt, hold?.idleAt ?? Infinity) <= Date.now();
}

/** It signs nobody in, and its grants open no more. */
export function hasLapsed(session: Timed): boolean {
  return endOf(session) <= Date.now();
}

export function opensGrant(session: Timed, madeAt: number): boolean {
  return !hasLapsed(session) && madeAt >= (session.hold?.lapsedAt ?? 0);
}

export function holdAtSignIn(realm: Realm, earlier?: Timed): Hold {
  const hold = earlier?.hold;
  const lapsedAt = earlier && hasLapsed(earlier) ? endOf(earlier) : hold?.lapsedAt;
  return { idleAt: idleFrom(realm), until: hold?.until ?? 0, lapsedAt, idle: realm.sessions.idle };
}

/** Nothing if the session is held that long already. */
export function withHold<S extends Timed>(session: S, wanted: Hold): S | undefined {
  const { idleAt = 0, until = 0, lapsedAt } = session.hold ?? {};
  if (wanted.idleAt <= idleAt && wanted.until <= until) return undefined;
  const hold = { idleAt: Math.max(idleAt, wanted.idleAt), until: Math.max(until, wanted.until) };
  return { ...session, hold: { ...hold, lapsedAt, idle: wanted.idle } };
}
