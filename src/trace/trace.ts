import type { Reason } from '../base/errors/refusal.js';
import type { Stage } from '../base/log/progress.js';
import type { InWords, Step, Worded } from '../base/log/steps.js';

/**
 * `unanswered`: the user went to a trusted IdP, and did not come back. `routine`: an application
 * asked whether there is a session, with no page, and there was none.
 */
export const OUTCOMES = ['succeeded', 'refused', 'unanswered', 'routine'] as const;
export type Outcome = (typeof OUTCOMES)[number];

/** One sign-in, from the request to its end. Its message is that of the step that decided it. */
export interface StoredTrace extends Worded {
  /** Of the request that ended the sign-in: the one on the error page. */
  readonly reference: string;
  readonly at: number;
  readonly outcome: Outcome;
  /** The refusal's code. */
  readonly code?: string;
  /** The cause that the code hides from the user. */
  readonly reason?: Reason;
  readonly application?: string;
  readonly subject?: string;
  /** `local`, or a trusted IdP. Release 0.1 noted neither this nor the next two. */
  readonly source?: string;
  readonly stage?: Stage;
  /** The peer's setting that was being applied when it failed. */
  readonly setting?: string;
  readonly address?: string;
  readonly steps: readonly Step[];
}

export type TraceSummary = Omit<InWords<StoredTrace>, 'steps' | 'stage' | 'setting'>;

/** A trace as it is shown. */
export interface Trace extends Omit<InWords<StoredTrace>, 'steps'> {
  readonly steps: readonly InWords<Step>[];
}

export const newestFirst = (one: { at: number }, other: { at: number }): number =>
  other.at - one.at;
