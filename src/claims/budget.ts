import { createContext, Script } from 'node:vm';
import { errorCode } from '../base/errors/system-error.js';
import { lazy } from '../base/text/lazy.js';
import { SECOND } from '../base/text/time.js';

/** A step is about the work of one comparison. */
const MAX_STEPS = 5_000_000;

/** Steps only estimate the work of a pattern, and say nothing of one that backtracks. */
const TIME_LIMITS = { linear: SECOND, backtracking: SECOND / 4 };

export type Matching = keyof typeof TIME_LIMITS;

// Only a script can be stopped in the middle of a match. It is no sandbox: it calls our own code.
const stoppable = lazy(() => ({ script: new Script('work()'), context: createContext() }));

/** What one rule, or all the rules of a set together, may spend on one user. */
export class Budget {
  /** Once set, it stays: CEL's `||` and `exists` pass over errors, and must not pass over this. */
  overrun?: Error;
  private stepsLeft = MAX_STEPS;
  private readonly timeLeft = { ...TIME_LIMITS };

  spend(steps: number): void {
    this.stepsLeft -= steps;
    if (this.stepsLeft < 0)
      this.overrun ??= new Error(`the rules take more than ${MAX_STEPS} steps`);
    if (this.overrun) throw this.overrun;
  }

  inTime(matching: Matching, work: () => unknown): unknown {
    const { script, context } = stoppable();
    const timeout = Math.max(1, Math.ceil(this.timeLeft[matching]));
    const start = performance.now();
    try {
      return script.runInContext(Object.assign(context, { work }), { timeout });
    } catch (error) {
      if (errorCode(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      throw (this.overrun ??= new Error(`the patterns take more than ${TIME_LIMITS[matching]} ms`));
    } finally {
      context.work = undefined;
      this.timeLeft[matching] -= performance.now() - start;
    }
  }
}
