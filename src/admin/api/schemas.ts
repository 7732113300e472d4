import { z } from 'zod';
import { USES } from '../../keys/key-timeline.js';
import { OUTCOMES } from '../../trace/trace.js';
import type { KeyView } from '../key-management.js';
import type { ClaimUse, RealmStatus } from '../overview.js';
import type { GrantView, SessionView } from '../sign-ins.js';

const [text, texts, instant] = [z.string(), z.array(z.string()), z.iso.datetime()];

/** What the API answers with, beside the parts of a realm file. */
export const ANSWERS = {
  Realm: z.strictObject({
    id: text,
    url: text.optional().describe('Absent for a realm that has never loaded.'),
    readOnly: z.boolean(),
    faults: texts.describe('Why its files, as they now are, are not being served.'),
  }) satisfies z.ZodType<RealmStatus>,
  Claim: z.strictObject({
    name: text,
    users: z.int().describe('How many local users have it.'),
    takenFrom: texts.describe('Trusted IdPs.'),
    releasedTo: texts.describe('Applications.'),
  }) satisfies z.ZodType<ClaimUse>,
  Key: z.strictObject({
    id: text,
    use: z.enum(USES),
    stage: z.enum(['next', 'current', 'previous', 'withdrawn']),
    type: text,
    until: instant.optional().describe('When it leaves this stage.'),
    expiresAt: instant,
    certificate: text.describe('In PEM.'),
  }) satisfies z.ZodType<Omit<KeyView, 'type'>>,
  Session: z.strictObject({
    id: text.describe('Good for ending it here, and for nothing else.'),
    subject: text,
    source: text.describe('`local`, or a trusted IdP.'),
    method: text,
    signedInAt: instant,
    expiresAt: instant,
    applications: texts,
  }) satisfies z.ZodType<SessionView>,
  Grant: z.strictObject({
    id: text,
    subject: text,
    application: text,
    scopes: texts,
    session: text.optional().describe('The session that it ends with. Absent if it outlives any.'),
    issuedAt: instant,
    expiresAt: instant,
  }) satisfies z.ZodType<GrantView>,
  Trace: z.strictObject({
    reference: text,
    at: instant,
    outcome: z.enum(OUTCOMES),
    code: text.optional().describe("The refusal's code."),
    says: text,
    application: text.optional(),
    subject: text.optional(),
    address: text.optional(),
    steps: z.array(z.looseObject({})).optional().describe('Left out in a list.'),
  }),
  Problem: z.strictObject({
    title: text,
    status: z.int(),
    detail: text.optional(),
    code: text.describe('Stable, for programs.'),
    reference: text.describe("Finds the request in the broker's log."),
    faults: z.array(z.strictObject({ field: text.optional(), message: text })).optional(),
  }),
};

/** The parts of a realm file, by the names of their schemas. */
export const ITEM_NAMES = {
  applications: 'Application',
  trustedIdps: 'TrustedIdp',
  users: 'User',
} as const;

export type SchemaName =
  keyof typeof ANSWERS | (typeof ITEM_NAMES)[keyof typeof ITEM_NAMES] | 'Settings';
