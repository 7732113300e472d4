import { z } from 'zod';
import { effect } from '../../sign-in/effect/effect.js';
import { traceStatus } from '../services/diagnosis/schemas.js';
import {
  claimUse,
  grantStatus,
  keyStatus,
  realmStatus,
  sessionStatus,
} from '../services/statuses.js';

const text = z.string();

/** What the API answers with, beside the parts of a realm file. */
export const ANSWERS = {
  Realm: realmStatus,
  Effect: effect,
  Claim: claimUse,
  Key: keyStatus,
  Session: sessionStatus,
  Grant: grantStatus,
  Trace: traceStatus,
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
