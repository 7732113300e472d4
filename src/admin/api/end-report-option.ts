import { z } from 'zod';
import type { EndReport } from '../../sign-out/endings.js';
import { endReport } from '../services/statuses.js';
import { type Call, isOn, type Operation } from './operation.js';

const reported = z.strictObject({
  ended: endReport.optional().describe('Absent while the ending is under way.'),
});

interface Ending extends Pick<Operation, 'name' | 'path' | 'summary'> {
  /** It need not wait for a report that nobody wants. */
  readonly end: (call: Call, isReported: boolean) => Promise<EndReport | void>;
}

/** A DELETE that answers 204, or under `?report=true` says what ended and who was not reached. */
export function withEndReport({ end, ...described }: Ending): Operation {
  return {
    ...described,
    method: 'DELETE',
    query: ['report'],
    reports: reported,
    async run(call) {
      const isReported = isOn(call.query, 'report');
      const ended = await end(call, isReported);
      return isReported ? { status: 200, body: { ended } } : undefined;
    },
  };
}
