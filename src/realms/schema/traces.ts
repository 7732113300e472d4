import { z } from 'zod';
import { HOUR } from '../../base/text/time.js';
import { count, duration } from './values.js';

const MAX_COUNT = 1000;

export const traces = z
  .strictObject({
    keep: z
      .union([duration, z.literal('off').transform(() => 0)])
      .default(HOUR)
      .describe('How long the trace of a sign-in is kept, or `off`.'),
    count: count
      .refine((value) => value <= MAX_COUNT, `may be ${MAX_COUNT} at most`)
      .default(200)
      .describe('How many are kept of each outcome, such as refusals and successes.'),
  })
  .prefault({})
  .describe("The record of recent sign-ins that admins can read. It holds users' claims.");
