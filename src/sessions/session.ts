import type { RecordKind } from '../base/store/records.js';
import { digest } from '../base/text/secrets.js';
import { type Identity, LOCAL, sinceOf } from '../claims/identity.js';
import type { Browser } from './browser.js';
import type { Timed } from './holds.js';
import type { Memo } from './memo.js';
import { type Part, superseding } from './parts.js';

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

export interface Session extends Timed {
  /** Stays inside the broker and the user's cookie. Applications get `sessionIndex`. */
  readonly id: string;
  /** Of the cookie's secret, so that a copy of the store makes no cookie. */
  readonly secretDigest: string;
  readonly identity: Identity;
  readonly participants: readonly Participant[];
  /** About the user's session at the trusted IdP. */
  readonly upstream?: Memo;
  /** Where earlier sign-ins in this browser are still signed in. Signing out reaches them too. */
  readonly leftOver?: readonly Part[];
  /** Of the latest sign-in. Release 0.1 noted neither this nor the next. */
  readonly browser?: Browser;
  /** When it last gave an application a token, or was signed in to. */
  readonly usedAt?: number;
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

/** As far as it is known. */
export function lastUseOf({ usedAt, identity }: Session): number {
  return usedAt ?? sinceOf(identity);
}

/** Everywhere that the browser is signed in. Trusted IdPs come last, for many keep the browser. */
export function partsOf(session: Session): Part[] {
  const applications = session.participants.map(({ applicationId: id, memo }): Part => ({
    party: { kind: 'application', id },
    memo: { ...memo, sessionIndex: sessionIndex(session, id) },
  }));
  const parts = superseding(session.leftOver ?? [], [...applications, ...upstreamOf(session)]);
  return ['application', 'idp'].flatMap((kind) => parts.filter(({ party }) => party.kind === kind));
}

/** Not under a new password, or signing in again would revive what was granted under the old one. */
export function isSameUser(
  earlier: Identity,
  { subject, accountId, passwordStamp }: Identity,
): boolean {
  return (
    earlier.subject === subject &&
    (earlier.accountId ?? accountId) === accountId &&
    (earlier.passwordStamp ?? passwordStamp) === passwordStamp
  );
}

function upstreamOf({ identity: { source }, upstream = {} }: Session): Part[] {
  return source === LOCAL ? [] : [{ party: { kind: 'idp', id: source }, memo: upstream }];
}

/** One user may come from several sources, and is still signed in at the one before. */
export function leftOverBeside(session: Session, source: string): readonly Part[] | undefined {
  if (session.identity.source === source) return session.leftOver;
  return superseding(session.leftOver ?? [], upstreamOf(session));
}
