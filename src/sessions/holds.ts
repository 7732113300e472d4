import { SECOND } from '../base/text/time.js';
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
}

interface Held {
  readonly hold?: Hold;
}

const endOf = ({ idleAt, until }: Hold): number => Math.max(idleAt, until);

/** In whole seconds, so that parallel requests need not all write the session. */
export function idleFrom({ sessions }: Realm): number {
  return Math.ceil((Date.now() + sessions.idle) / SECOND) * SECOND;
}

export function isIdle({ hold }: Held): boolean {
  return hold !== undefined && hold.idleAt <= Date.now();
}

/** It signs nobody in, and its grants open no more. */
export function hasLapsed({ hold }: Held): boolean {
  return hold !== undefined && endOf(hold) <= Date.now();
}

export function opensGrant(session: Held, madeAt: number): boolean {
  return !hasLapsed(session) && madeAt >= (session.hold?.lapsedAt ?? 0);
}

export function holdAtSignIn(realm: Realm, { hold }: Held = {}): Hold {
  const lapsedAt = hold && hasLapsed({ hold }) ? endOf(hold) : hold?.lapsedAt;
  return { idleAt: idleFrom(realm), until: hold?.until ?? 0, lapsedAt };
}

/** Nothing if the session is held that long already. */
export function withHold<S extends Held>(session: S, wanted: Hold): S | undefined {
  const { idleAt = 0, until = 0, lapsedAt } = session.hold ?? {};
  if (wanted.idleAt <= idleAt && wanted.until <= until) return undefined;
  const hold = { idleAt: Math.max(idleAt, wanted.idleAt), until: Math.max(until, wanted.until) };
  return { ...session, hold: { ...hold, lapsedAt } };
}
