import { expect } from 'vitest';
import { withoutStore } from '../../support/failing-store.ts';

/** By default an outage begins only at a record's write. `EVERY_STEP=1` tries every operation. */
export const among = process.env.EVERY_STEP ? undefined : ['set', 'add', 'replace', 'take'];

/**
 * Loses the store at each operation of a request in turn, before it and after it has taken effect.
 * `prepare` gives the request as `send`. `isOutage` must hold of the failed answer, `works` checks
 * the retry's, and `replay` what comes after. `meanwhile` runs between the two.
 */
export async function atEveryStep(prepare, { isOutage = ({ status }) => status === 503 } = {}) {
  for (let at = 1; ; at++) {
    for (const takesEffect of [false, true]) {
      const { send, meanwhile, works, replay } = await prepare();
      const { outcome, failedAt } = await withoutStore(send, { at, takesEffect, among });
      if (!failedAt) return expect(at, 'operations on the store').toBeGreaterThan(1);
      try {
        // Tidying up and the trace come after the answer, and may fail unnoticed.
        const hasFailed = isOutage(outcome);
        if (hasFailed) await meanwhile?.();
        const answer = hasFailed ? await send() : outcome;
        await works(answer);
        await replay?.(answer);
      } catch (error) {
        error.message = `${takesEffect ? 'after' : 'before'} ${at}, ${failedAt}: ${error.message}`;
        throw error;
      }
      if (failedAt.startsWith('get ')) break;
    }
  }
}
