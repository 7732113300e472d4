import type { Party } from '../sessions/parts.js';
import {
  isConfirmed,
  isCutShort,
  isDue,
  outcomeOf,
  owesAnswer,
  type Round,
  type Stop,
  withStops,
} from './round.js';

/** Browsers give up after 20 redirects. A visit takes three, and the sender needs some too. */
const VISITS_PER_CHAIN = 2;

/** What the browser is given next. A `break` is a page that ends one chain of redirects. */
export type Step =
  | { readonly kind: 'visit'; readonly stop: Stop }
  | { readonly kind: 'break'; readonly stop: Stop }
  | { readonly kind: 'frames'; readonly isUnderWay: boolean }
  | { readonly kind: 'report' }
  | { readonly kind: 'answer' };

/** `afterBreak` is the state of the stop before which the browser has just had its break. */
export function nextStep(round: Round, afterBreak?: string): Step {
  const { stops, shown } = round;
  const stop = nextStop(round);
  // The sender is no reason to hold the user at a report: its own page is the next that they see.
  const goesStraightBack =
    owesAnswer(round) && stops.every((one) => isConfirmed(one) || one.seemsToHaveAsked);

  if (!shown && stops.some(({ frame }) => frame)) {
    const isOnlyPassing = goesStraightBack && outcomeOf(stops) === 'partial';
    return { kind: 'frames', isUnderWay: stop !== undefined || isOnlyPassing };
  }
  if (stop && stop.state !== afterBreak && needsBreak(round, stop)) return { kind: 'break', stop };
  if (stop) return { kind: 'visit', stop };
  return goesStraightBack || (owesAnswer(round) && shown === 'report')
    ? { kind: 'answer' }
    : { kind: 'report' };
}

/** The round once the browser has been given this step. */
export function after(round: Round, step: Step): Round {
  if (step.kind === 'break') return round;
  if (step.kind === 'visit') {
    return withStops(round, (stop) =>
      stop.state === step.stop.state && isDue(stop)
        ? { ...stop, status: 'visited', visits: (stop.visits ?? 0) + 1 }
        : stop,
    );
  }
  if (step.kind === 'frames' && step.isUnderWay) return { ...round, shown: 'frames' };
  return { ...round, shown: 'report', isAnswered: step.kind === 'answer' || !owesAnswer(round) };
}

/** A visit that was cut short waits for the others of its kind, for its party may keep the browser. */
function nextStop({ stops }: Round): Stop | undefined {
  const nextOf = (kind: Party['kind']): Stop | undefined => {
    const those = stops.filter(({ party }) => party.kind === kind);
    return those.find(({ status }) => status === 'to visit') ?? those.find(isCutShort);
  };
  return nextOf('application') ?? nextOf('idp');
}

/** A trusted IdP makes visits of its own, so its redirects share no chain with ours. */
function needsBreak({ request, stops }: Round, next: Stop): boolean {
  const made = stops.reduce((sum, { visits = 0 }) => sum + visits, 0);
  if (made === 0) return request.from?.kind === 'idp';
  return next.party.kind === 'idp' || made % VISITS_PER_CHAIN === 0;
}
