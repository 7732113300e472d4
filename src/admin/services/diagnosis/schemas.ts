import { z } from 'zod';
import { REASONS } from '../../../base/errors/refusal.js';
import { OUTCOMES } from '../../../trace/trace.js';

const [text, instant] = [z.string(), z.iso.datetime()];
const claims = z.record(text, z.array(text).readonly());
const steps = z.array(z.looseObject({})).readonly();

const explanation = z.strictObject({
  cause: text.describe('The first cause, in plain words.'),
  check: text.optional().describe('The check that failed, with the expected and the actual value.'),
  values: claims.describe('What the rule that decided it read.'),
  todo: text.describe('What to do.'),
  settings: z.array(
    z.strictObject({
      of: z.enum(['application', 'trustedIdp', 'realm']),
      id: text.optional().describe("The peer's."),
      path: text,
      url: text.describe('Of its field in the console.'),
    }),
  ),
});
export type LinkedExplanation = z.output<typeof explanation>;

const reason = z.enum(REASONS).optional().describe('The cause that the code hides from the user.');

export const traceStatus = z.strictObject({
  reference: text,
  at: instant,
  outcome: z.enum(OUTCOMES),
  code: text.optional().describe("The refusal's code."),
  reason,
  says: text,
  application: text.optional(),
  subject: text.optional(),
  source: text.optional().describe('`local`, or a trusted IdP.'),
  address: text.optional(),
  explanation: explanation.optional().describe('Of a failure. Left out in a list.'),
  steps: steps.optional().describe('Left out in a list.'),
});

export const trialRequest = z
  .strictObject({
    application: text.describe("The application's id."),
    user: text.optional().describe('A local user.'),
    idp: text.optional().describe('Instead of `user`: the trusted IdP that vouches for someone.'),
    subject: text.optional().describe('The subject that it sends.'),
    claims: z
      .record(text, z.union([text, z.array(text)]))
      .optional()
      .describe('The claims that it sends.'),
    method: text
      .optional()
      .describe('How the user signs in. Default: as she is asked, if she can.'),
    address: z
      .union([z.ipv4(), z.ipv6()], 'must be an IP address')
      .optional()
      .describe('Where the user is, for rules that ask. Default: outside every network.'),
  })
  .refine(
    ({ user, idp, subject, claims: sent }) => (user ? !idp && !subject && !sent : idp),
    'give a user, or else an idp with the subject and claims that it sends',
  );

export const trialResult = z.strictObject({
  outcome: z.enum(['succeeded', 'refused']),
  subject: text.optional().describe('As the token would have it.'),
  claims: claims.optional().describe('Under their names in the token.'),
  code: text.optional().describe("The refusal's code."),
  reason,
  explanation: explanation.optional(),
  steps,
});
export type TrialResult = Omit<z.output<typeof trialResult>, 'steps'> & {
  readonly steps: readonly object[];
};

export const SPANS = ['day', 'week'] as const;

const counts = { succeeded: z.int(), refused: z.int() };

export const activityReport = z.strictObject({
  span: z.enum(SPANS),
  ...counts,
  periods: z
    .array(z.strictObject({ start: instant, ...counts }))
    .describe(
      'Oldest first: hours for a day, and six hours for a week. The last is still running.',
    ),
  peers: z
    .array(
      z.strictObject({
        of: z.enum(['application', 'trustedIdp']),
        id: text,
        name: text,
        failures: z.int(),
        commonest: text.describe('An error code, or `unanswered`.'),
        warning: text.optional().describe('Of a trusted IdP from which nobody comes back.'),
      }),
    )
    .describe('Those that fail most.'),
});
export type ActivityReport = z.output<typeof activityReport>;
