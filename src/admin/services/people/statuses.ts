import { z } from 'zod';
import { endReport } from '../statuses.js';

const [text, texts] = [z.string(), z.array(z.string())];

export const personMatch = z.strictObject({
  subject: text,
  kind: z
    .enum(['file', 'stored', 'directory', 'federated', 'unknown'])
    .describe(
      'Where her account is. `unknown`: it is gone or out of reach, and she still holds something.',
    ),
  trustedIdp: text.optional().describe('Of a federated user.'),
  knownAs: texts.describe("A federated user's name and addresses, as of her latest sign-in."),
});
export type PersonMatch = z.output<typeof personMatch>;

export const personStatus = personMatch.extend({
  enabled: z.boolean().optional().describe('Absent without an account.'),
  hasPassword: z.boolean().optional().describe("Absent where it is not the broker's to keep."),
  link: z
    .strictObject({ purpose: z.enum(['invitation', 'reset']), expiresAt: z.iso.datetime() })
    .optional()
    .describe("An admin's link that she has not used, and that still works."),
  claims: z
    .record(text, z.unknown())
    .describe(
      "As they are written, or as her directory has them. Of a federated user's, her names.",
    ),
  sharedAddresses: z
    .array(z.strictObject({ address: text, with: texts.describe('Some of the other users.') }))
    .describe('Her addresses that other users have too. Such an address signs nobody in.'),
  lockouts: z.array(
    z.strictObject({
      credential: z.enum(['password', 'one-time code']),
      address: text.optional().describe('Absent where it holds for every address.'),
    }),
  ),
  consents: z.array(
    z.strictObject({
      application: text,
      claims: texts,
      permissions: texts,
      givenAt: z.iso.datetime().optional(),
    }),
  ),
});
export type PersonStatus = z.output<typeof personStatus>;

export const stateChange = z.strictObject({
  changed: z.boolean().describe('False if she was so already.'),
  ended: endReport.optional().describe('What disabling ended. Absent while that is under way.'),
});
export type StateChange = z.output<typeof stateChange>;
