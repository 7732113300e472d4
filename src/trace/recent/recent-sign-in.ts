import { z } from 'zod';

const text = z.string();

export const said = z
  .object({
    provider: text.optional().describe("A digest of who stood behind the IdP's id."),
    subject: text.optional(),
    isTransient: z.boolean().optional(),
    method: text.optional(),
    wireMethod: text.optional(),
    claims: z.record(text, z.array(text).readonly()).describe('As far as they were kept.'),
    unknown: z.array(text).describe('The claims that it sent, and that were not kept whole.'),
    proxyRestriction: z
      .object({ count: z.int().optional(), audiences: z.array(text).readonly() })
      .optional(),
  })
  .describe('What the trusted IdP said.');

export type Said = z.output<typeof said>;

/** In `unknown`: the token's own subject, and all of a statement that was too large. */
export const SUBJECT = '(subject)';
export const EVERYTHING = '(everything)';

export const recentSignIn = z.object({
  at: z.int().describe('In milliseconds since 1970.'),
  reference: text.optional(),
  code: text.optional().describe('Why it was refused.'),
  application: text,
  user: text.describe("The user's subject in the realm."),
  source: text.describe('`local`, or the id of a trusted IdP.'),
  factors: z.array(text).readonly().optional().describe('What a local user showed, in order.'),
  isDirect: z.boolean().optional().describe('A program asked, so no page could ask for more.'),
  said: said.optional(),
});

/** What one user's latest sign-in to one application was judged on. */
export type RecentSignIn = z.output<typeof recentSignIn>;

/** Enough to judge a sign-in again, whether or not it ever took place. */
export type Attempt = Omit<RecentSignIn, 'at' | 'reference' | 'code'>;
