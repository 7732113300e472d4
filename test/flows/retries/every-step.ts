import { expect } from 'vitest';
import { loseStore } from '../../support/failing-store.ts';

/** By default an outage begins only at a record's write. `EVERY_STEP=1` tries every operation. */
const TRIED = process.env.EVERY_STEP ? /./ : /^(set|add|replace|take) (?!trace)/;

/**
 * Calls `play` once with no outage, and then with one at each operation that it made, before that
 * has taken effect and after. `play` starts the outage by calling its argument, and ends it.
 */
export async function inEachOutage(play) {
  let rehearsal;
  await play(() => (rehearsal = loseStore({ at: Infinity })));
  const operations = rehearsal.seen.filter((operation) => TRIED.test(operation));
  expect(operations, 'operations on the store').not.toEqual([]);
  for (const [index, only] of operations.entries()) {
    // By its name, since some requests make an operation more than others do.
    const at = operations.slice(0, index + 1).filter((one) => one === only).length;
    for (const takesEffect of only.startsWith('get ') ? [false] : [false, true]) {
      try {
        await play(() => loseStore({ only, at, takesEffect }));
      } catch (error) {
        error.message = `${takesEffect ? 'after' : 'before'} ${only} ${at}: ${error.message}`;
        throw error;
      }
    }
  }
}

/**
 * `prepare` gives a request as `send`, which is sent again if `isOutage` holds of its answer.
 * `meanwhile` runs between the two, `works` checks the last answer, and `replay` what comes after.
 */
export function atEveryStep(prepare, { isOutage = ({ status }) => status === 503 } = {}) {
  return inEachOutage(async (lose) => {
    const { send, meanwhile, works, replay } = await prepare();
    const outage = lose();
    const first = await send().finally(outage.end);
    // Tidying up comes after the answer, and may fail unnoticed.
    const hasFailed = isOutage(first);
    if (hasFailed) await meanwhile?.();
    const answer = hasFailed ? await send() : first;
    await works(answer);
    await replay?.(answer);
  });
}
