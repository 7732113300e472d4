import { z } from 'zod';

const text = z.string();
const fromTo = <T extends z.ZodType>(value: T): z.ZodObject<{ from: T; to: T }> =>
  z.object({ from: value, to: value });

const signIn = { user: text.describe("The user's subject in the realm."), application: text };

const failingTest = z.object({
  index: z.int().describe('Its place in `tests`.'),
  name: text,
  expected: text,
  actual: text,
  isNew: z.boolean().describe('It does not fail without the edit.'),
});

const testResults = z.object({
  count: z.int(),
  notRun: z.int().describe('For lack of time.'),
  failing: z.array(failingTest),
});

const loss = z.object({
  ...signIn,
  code: text,
  reason: text,
  unless: text.optional().describe('What would let the user in, and is up to a trusted IdP.'),
});

const values = z.array(text).readonly();

const claimChange = fromTo(values).extend({
  name: text,
  gained: values.optional().describe('The new values, where `from` or `to` is cut short.'),
  lost: values.optional().describe('The values that go, where `from` or `to` is cut short.'),
});

const change = z.object({
  ...signIn,
  subject: fromTo(text).optional(),
  method: fromTo(text).optional(),
  mustSetUp: z.boolean().optional().describe('The user would first set up a second factor.'),
  claims: z.array(claimChange),
});

export const effect = z.object({
  tests: testResults,
  signIns: z.object({
    count: z.int().describe('How many were looked at: one for each user and application.'),
    unchanged: z.int(),
  }),
  loses: z.array(loss),
  gains: z.array(z.object(signIn)),
  changes: z.array(change),
  unjudged: z.array(z.object({ ...signIn, reason: text })),
});

/** What other settings would do to a realm's tests and sign-ins. It holds no variable's value. */
export type Effect = z.output<typeof effect>;
export type TestResults = z.output<typeof testResults>;
export type FailingTest = z.output<typeof failingTest>;
export type Change = z.output<typeof change>;

export const newlyFailing = ({ failing }: TestResults): FailingTest[] =>
  failing.filter(({ isNew }) => isNew);

/** Thrown where the truth about one sign-in cannot be known. Its message says why, for an admin. */
export class Unjudgeable extends Error {}
