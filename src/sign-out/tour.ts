import { Injectable } from '@nestjs/common';
import { type Answer, noContent, redirect } from '../base/http/answer.js';
import { Audit } from '../base/log/audit.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { isSameParty, type Party } from '../sessions/parts.js';
import { type Outcome, SignOutAdapters } from './adapters.js';
import { signOutUrl } from './addresses.js';
import { Framing, isInFrame } from './framing.js';
import { Notices } from './notices.js';
import { SignOutPages } from './pages.js';
import {
  isConfirmed,
  outcomeOf,
  owesAnswer,
  restarted,
  type Round,
  type Stop,
  withStops,
} from './round.js';
import { Rounds } from './rounds.js';
import { OWN_WORD, type SignOutRequest } from './sign-out-request.js';
import { after, nextStep } from './steps.js';

/** A party has sent the browser back. It is known by its state, by its name, or by both. */
export interface Return {
  readonly party?: Party;
  readonly state?: string;
  readonly isConfirmed: boolean;
}

/** Takes the browser through a round. Reloading a step, or coming back to it, is always safe. */
@Injectable()
export class Tour {
  constructor(
    private readonly rounds: Rounds,
    private readonly notices: Notices,
    private readonly adapters: SignOutAdapters,
    private readonly pages: SignOutPages,
    private readonly framing: Framing,
    private readonly audit: Audit,
  ) {}

  async goOn(visit: Visit, found: Round, afterBreak?: string): Promise<Answer> {
    const { realm } = visit;
    const inSight =
      found.isUnseen && !isInFrame(visit)
        ? await this.rounds.change(realm, found, (one) => restarted(one, OWN_WORD, false))
        : found;
    await this.framing.allowSender(visit, inSight.request);
    return this.take(visit, await this.notices.tell(realm, inSight), afterBreak);
  }

  async returned(visit: Visit, back: Return): Promise<Answer> {
    const round = await this.rounds.current(visit);
    const status = back.isConfirmed ? 'confirmed' : 'unconfirmed';
    const noted = (stop: Stop): Stop => (isMeant(stop, back) ? { ...stop, status } : stop);
    if (round) await this.rounds.change(visit.realm, round, (one) => withStops(one, noted));
    // One of our own hidden frames has done its part. The window around it takes the next step.
    if (round && !round.isUnseen && isInFrame(visit)) return noContent();
    return redirect(signOutUrl(visit.realm));
  }

  /** The user wants another attempt at those that have not confirmed. */
  async again(visit: Visit): Promise<void> {
    const round = await this.rounds.current(visit);
    if (!round) return;
    const request = owesAnswer(round) ? round.request : OWN_WORD;
    await this.rounds.change(visit.realm, round, (one) =>
      restarted(one, request, isInFrame(visit)),
    );
  }

  /** Nothing if the sender has left no address. */
  async answer(
    realm: Realm,
    { from, reply }: SignOutRequest,
    outcome: Outcome,
  ): Promise<Answer | undefined> {
    const found = from && reply !== undefined ? await this.adapters.of(realm, from) : undefined;
    return found?.adapter.answer?.(realm, found.peer, reply, outcome);
  }

  private async take(visit: Visit, before: Round, afterBreak?: string): Promise<Answer> {
    const { realm } = visit;
    const step = nextStep(before, afterBreak);
    if (step.kind === 'break') return this.pages.break(realm, step.stop);
    // Made first, so that an answer which fails is still owed.
    const answer =
      step.kind === 'answer'
        ? await this.answer(realm, before.request, outcomeOf(before.stops))
        : undefined;
    const round = await this.rounds.note(realm, before, (one) => after(one, step));
    if (step.kind === 'visit')
      return (await this.visit(realm, step.stop)) ?? this.take(visit, round);
    if (answer) return answer;
    return step.kind === 'frames' && step.isUnderWay
      ? this.pages.underWay(realm, round)
      : this.pages.report(visit, round, { loadsFrames: step.kind === 'frames', movesOn: true });
  }

  private async visit(realm: Realm, { party, memo, state }: Stop): Promise<Answer | undefined> {
    try {
      const found = await this.adapters.of(realm, party);
      return await found?.adapter.visit?.(realm, found.peer, memo, state);
    } catch (error) {
      this.audit.refused(error, { realm: realm.id, peer: party.id });
      return undefined;
    }
  }
}

function isMeant(stop: Stop, { party, state }: Return): boolean {
  if (party && !isSameParty(party, stop.party)) return false;
  if (state === undefined) return party !== undefined && stop.status === 'visited';
  return state === stop.state && !isConfirmed(stop);
}
