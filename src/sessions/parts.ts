import type { Memo } from './memo.js';

/** An application or a trusted IdP that has a part in a session. */
export interface Party {
  readonly kind: 'application' | 'idp';
  readonly id: string;
}

/** Somewhere that a browser is signed in, with what that party knows the session by. */
export interface Part {
  readonly party: Party;
  readonly memo: Memo;
}

export function isSameParty(one: Party | undefined, other: Party | undefined): boolean {
  return one?.kind === other?.kind && one?.id === other?.id;
}

/** A party has one session in a browser, so a later sign-in there takes the place of an earlier. */
export function superseding(earlier: readonly Part[], later: readonly Part[]): Part[] {
  const isLeft = ({ party }: Part): boolean => !later.some((one) => isSameParty(one.party, party));
  return [...earlier.filter(isLeft), ...later];
}
