import { randomId } from '../base/text/secrets.js';
import { isSameParty, type Part } from '../sessions/parts.js';
import type { Outcome, Reach } from './adapters.js';
import type { SignOutRequest } from './sign-out-request.js';

/** A party that keeps the browser must not get it back at every repetition. */
const MAX_VISITS = 2;

/** One party's part in a sign-out. */
export interface Stop extends Part {
  /** Only this party learns it, and so only it can confirm. */
  readonly state: string;
  /** `kept`: a trusted IdP that the realm signs nobody out of. */
  readonly status: 'to tell' | 'to visit' | 'visited' | 'confirmed' | 'unconfirmed' | 'kept';
  readonly frame?: string;
  /** It has a way to confirm, so another attempt may do better. */
  readonly canConfirm?: boolean;
  /** The request came in its name, without proof, and it has no way to confirm. */
  readonly seemsToHaveAsked?: boolean;
  readonly visits?: number;
}

/** What is left of a session that has ended: who has been reached, and who has not. */
export interface Round {
  /** The session's. */
  readonly id: string;
  readonly request: SignOutRequest;
  readonly stops: readonly Stop[];
  /** What the pages call the user. */
  readonly name?: string;
  /** The session ended out of the user's sight: from elsewhere, or in a frame. */
  readonly isUnseen?: boolean;
  /** The last page that the user was shown. */
  readonly shown?: 'frames' | 'report';
  readonly isAnswered?: boolean;
}

export const isConfirmed = ({ status }: Stop): boolean => status === 'confirmed';

/** The browser went there, and has not come back. */
export const isCutShort = ({ status, visits = 1 }: Stop): boolean =>
  status === 'visited' && visits < MAX_VISITS;

export const isDue = (stop: Stop): boolean =>
  stop.status === 'to tell' || stop.status === 'to visit' || isCutShort(stop);

export function outcomeOf(stops: readonly Stop[]): Outcome {
  return stops.every(isConfirmed) ? 'complete' : 'partial';
}

export function owesAnswer({ request, isAnswered }: Round): boolean {
  return request.reply !== undefined && !isAnswered;
}

/** Every party has confirmed, or else the user has been told which have not. */
export function isOver({ isUnseen, isAnswered = false, stops }: Round): boolean {
  return isUnseen ? stops.every(isConfirmed) : isAnswered;
}

/** A trusted IdP that asks for the sign-out is not told of it. */
export function stopsFor({ from, senderIsDone }: SignOutRequest, parts: readonly Part[]): Stop[] {
  return parts.flatMap(({ party, memo }): Stop[] => {
    const isSender = isSameParty(party, from);
    if (isSender && party.kind === 'idp') return [];
    const status = isSender && senderIsDone ? 'confirmed' : 'to tell';
    return [{ party, memo, state: randomId(), status }];
  });
}

/** A party that has no way to confirm, but asked for the sign-out itself, knows of it already. */
export function reached(stop: Stop, reach: Reach, { from, isProved }: SignOutRequest): Stop {
  const canConfirm = reach.isConfirmed !== undefined || reach.canVisit === true;
  const told = { ...stop, frame: reach.frame, canConfirm };
  if (reach.isConfirmed) return { ...told, status: 'confirmed' };
  if (reach.canVisit) return { ...told, status: 'to visit' };
  if (canConfirm || !isSameParty(stop.party, from)) return { ...told, status: 'unconfirmed' };
  return isProved
    ? { ...told, status: 'confirmed' }
    : { ...told, status: 'unconfirmed', seemsToHaveAsked: true };
}

export function withStops(round: Round, change: (stop: Stop) => Stop): Round {
  return { ...round, stops: round.stops.map(change) };
}

/** Starts anew with the parties that have not confirmed. */
export function restarted(round: Round, request: SignOutRequest, isUnseen: boolean): Round {
  const stops = round.stops.flatMap((stop) =>
    isConfirmed(stop) ? stop : stopsFor(request, [stop]),
  );
  return { ...round, request, stops, isUnseen, shown: undefined, isAnswered: false };
}

/** A second click abandons what the first had under way: a visit, a page, or the answer. */
export function repeated(round: Round): Round {
  const again = withStops(round, (stop) =>
    isCutShort(stop) ? { ...stop, status: 'to visit' } : stop,
  );
  return { ...again, shown: undefined, isAnswered: false };
}
