import { z } from 'zod';
import { duration } from './values.js';

export const events = z
  .strictObject({
    keep: z
      .union([duration, z.literal('off').transform(() => 0)])
      .default(0)
      .describe('How long an event is kept, such as `90d`, or `off`.'),
  })
  .prefault({})
  .describe(
    "The lasting record of sign-ins, sign-outs, account changes and admins' acts. It holds users' names and addresses.",
  );
