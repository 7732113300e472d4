import type { Code } from '../../base/errors/codes.js';
import type { Reason } from '../../base/errors/refusal.js';
import type { Stage } from '../../base/log/progress.js';
import type { StepKind } from '../../base/log/steps.js';

/** Whose setting, and its path. `peer` is the application or the trusted IdP, whichever was speaking. */
export type Field = `${'application' | 'trustedIdp' | 'peer' | 'realm'}:${string}`;

/** In its sentences, `{user}`, `{application}`, `{idp}` and `{peer}` stand for their names. */
export interface Remedy {
  readonly cause: string;
  readonly todo: string;
  /** Those that the peer's protocol lacks are left out. */
  readonly fields?: readonly Field[];
  /** The last step of one of these kinds holds the values that decided it. */
  readonly shows?: readonly StepKind[];
  /** Where the code means something else at one stage. */
  readonly at?: Partial<Record<Stage, Remedy>>;
  /** Where one code hides several causes from the user. */
  readonly byReason?: Partial<Record<Reason, Remedy>>;
}

export type Remedies = Partial<Record<Code, Remedy>>;

/** One remedy for several codes. */
export function forEach(codes: readonly Code[], remedy: Remedy): Remedies {
  return Object.fromEntries(codes.map((code) => [code, remedy]));
}
