import { z } from 'zod';
import { USES } from '../../keys/key-timeline.js';

const [text, texts, instant] = [z.string(), z.array(z.string()), z.iso.datetime()];

export const realmStatus = z.strictObject({
  id: text,
  url: text.optional().describe('Absent for a realm that has never loaded.'),
  readOnly: z.boolean(),
  faults: texts.describe('Why its files, as they now are, are not being served.'),
  alarms: z
    .array(z.strictObject({ name: text, detail: text }))
    .optional()
    .describe(
      'What the answering node finds wrong with its keys, or between the nodes, if anything.',
    ),
  warnings: texts.optional().describe('Risks in its files, as `check` has them. Not in a list.'),
});
export type RealmStatus = z.output<typeof realmStatus>;

export const claimUse = z.strictObject({
  name: text,
  users: z.int().describe('How many local users have it.'),
  takenFrom: texts.describe('Trusted IdPs.'),
  releasedTo: texts.describe('Applications.'),
});
export type ClaimUse = z.output<typeof claimUse>;

export const keyStatus = z.strictObject({
  id: text,
  use: z.enum(USES),
  stage: z.enum(['next', 'current', 'previous', 'withdrawn']),
  type: text,
  until: instant.optional().describe('When it leaves this stage.'),
  retiredAt: instant
    .optional()
    .describe('When peers are done with it. Set once it has a successor.'),
  expiresAt: instant,
  certificate: text.describe('In PEM.'),
});
export type KeyStatus = z.output<typeof keyStatus>;

export const sessionStatus = z.strictObject({
  id: text.describe('Good for ending it here, and for nothing else.'),
  subject: text,
  source: text.describe('`local`, or a trusted IdP.'),
  method: text,
  signedInAt: instant,
  lastUsedAt: instant
    .optional()
    .describe('When it was last signed in to, or gave an application a token.'),
  address: text.optional().describe('Of the latest sign-in.'),
  browser: text.optional().describe('Such as `Firefox`, by what the browser said of itself.'),
  system: text.optional().describe('Such as `Windows`.'),
  expiresAt: instant,
  applications: texts,
});
export type SessionStatus = z.output<typeof sessionStatus>;

export const grantStatus = z.strictObject({
  id: text,
  subject: text,
  application: text,
  scopes: texts,
  session: text.optional().describe('The session that it ends with. Absent if it outlives any.'),
  issuedAt: instant,
  expiresAt: instant,
});
export type GrantStatus = z.output<typeof grantStatus>;

export const endReport = z.strictObject({
  sessions: z.int(),
  grants: z.int().optional().describe("For a subject. A peer's grants end too, uncounted."),
  told: texts.readonly().describe('Applications that confirmed every notice.'),
  notTold: texts.readonly().describe('Applications whose own sessions may go on.'),
  idpsNotTold: texts.readonly().describe('Trusted IdPs that may sign a user straight back in.'),
});
