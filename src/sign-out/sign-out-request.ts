import { digest } from '../base/text/secrets.js';
import { indexesIn, type Memo } from '../sessions/memo.js';
import { isSameParty, type Party } from '../sessions/parts.js';
import { partsOf, type Session } from '../sessions/session.js';

/** A request in any protocol, once its adapter has checked it. Plain JSON. */
export interface SignOutRequest<Reply = unknown> {
  /** Absent when the user starts it here, or the request does not say who sent it. */
  readonly from?: Party;
  /** In the place of `from`: the sender gave only an address, which has yet to be found registered. */
  readonly fromOwnerOf?: { readonly protocol: string; readonly address: string };
  /** What the adapter needs in order to answer. Absent if there is nowhere to answer. */
  readonly reply?: Reply;
  /** Which session it means. Absent: whichever the browser has. */
  readonly names?: SessionName;
  /** It can mean only a session in which its sender has a part. */
  readonly isForOwnSessions?: boolean;
  /** It is known to come from that party. Otherwise the user is asked. */
  readonly isProved: boolean;
  /** If it names another session, ask the user about this one, rather than refuse. */
  readonly asksOnMismatch?: boolean;
  /** The protocol has the sender sign the user out first, and wants it told no more. */
  readonly senderIsDone?: boolean;
  /** The languages that the sender would have the pages in, the best first. */
  readonly languages?: readonly string[];
}

/** What is left of a request whose sender cannot be told: any site may have the user asked. */
export const ANONYMOUS: SignOutRequest = { isProved: false };

/** The user, or the realm itself, asks for it. Nobody waits for an answer. */
export const OWN_WORD: SignOutRequest = { isProved: true };

export interface SessionName {
  readonly subject?: string;
  /** Any one of these. Empty: all the subject's sessions. */
  readonly indexes: readonly string[];
}

/** Whether the request means this session. */
export function isAbout(
  { from, names, isForOwnSessions }: SignOutRequest,
  session: Session,
): boolean {
  if (!from) return true;
  const known = memoFor(session, from);
  return names
    ? known !== undefined && isNamed(known, names)
    : !isForOwnSessions || known !== undefined;
}

/** Whether this is the name by which a party knows a session. */
export function isNamed(known: Memo, { subject, indexes }: SessionName): boolean {
  if (subject === undefined && indexes.length === 0) return false;
  return (
    (subject ?? known.subject) === known.subject &&
    (indexes.length === 0 || indexesIn(known).some((index) => indexes.includes(index)))
  );
}

/** What the party knows the session by. Nothing if it has no part in it. */
export function memoFor(session: Session, party: Party): Memo | undefined {
  // The trusted IdP of an earlier user has no say over this one.
  if (party.kind === 'idp' && party.id !== session.identity.source) return undefined;
  return partsOf(session).find((part) => isSameParty(part.party, party))?.memo;
}

/** The same for two requests only if they are the same. */
export const nameOf = (request: SignOutRequest): string => digest(JSON.stringify(request));

/** Whether a request is a proved one that has come again, and so has lost its proof. */
export function isEcho(request: SignOutRequest, first: SignOutRequest): boolean {
  const gist = ({ from, names, reply }: SignOutRequest): string =>
    JSON.stringify([from, names, reply]);
  return first.isProved && first.names !== undefined && gist(request) === gist(first);
}
