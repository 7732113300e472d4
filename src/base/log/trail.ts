import type { Refusal } from '../errors/refusal.js';
import type { MessageKey, Values } from '../languages/messages.js';
import { currentRequest, currentTrail, type Trail } from './request-context.js';
import { fitted, type Step, type StepFacts, type StepKind, stepOf } from './steps.js';

/** Adds a step to the trace of the sign-in in hand, if there is one. */
export function note(
  kind: StepKind,
  key: MessageKey,
  values: Values = {},
  facts: StepFacts = {},
): void {
  const { reference } = currentRequest();
  currentTrail()?.notes.push({ kind, message: { key, values }, facts, at: Date.now(), reference });
}

export function noteRefusal({ code, messageKey, detail }: Refusal): void {
  note('refused', 'step.refused', { code, message: { key: messageKey } }, { check: detail });
}

/** What may be stored or shown of a trail. */
export function stepsOf({ earlier = [], notes, redact }: Trail): Step[] {
  return fitted([...earlier, ...notes.map((one) => stepOf(one, redact))]);
}

/** For a record that a later request of the same sign-in will read. */
export function stepsSoFar(): Step[] | undefined {
  const trail = currentTrail();
  return trail && stepsOf(trail);
}

/** Takes up the steps from such a record. The first record that a request reads is the newest. */
export function continueFrom(earlier: readonly Step[] | undefined): void {
  const trail = currentTrail();
  if (trail) trail.earlier ??= earlier;
}
