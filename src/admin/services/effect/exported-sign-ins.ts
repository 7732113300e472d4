import { z } from 'zod';
import { recentSignIn } from '../../../trace/recent/recent-sign-in.js';

const text = z.string();

const exportedAccount = z.object({
  username: text,
  factors: z.array(text).describe('Her second factors, but for one that the files give her.'),
  isGuarded: z.boolean().describe('She has set one up herself, so a password is not enough.'),
  directory: z
    .object({
      enabled: z.boolean(),
      requireTotp: z.boolean().optional().describe("Absent: as the realm's."),
      claims: z.record(text, z.array(text).readonly()),
    })
    .optional()
    .describe('What her directory says of her. Absent for a user in the files.'),
});

/** A realm's recent sign-ins, with all that it takes to judge them away from the broker. */
export const exportedSignIns = z.object({
  version: z.literal(1),
  realm: text,
  signIns: z.array(recentSignIn).describe('The latest of each user at each application.'),
  accounts: z.array(exportedAccount).describe('What the files do not tell of their local users.'),
});

export type ExportedAccount = z.output<typeof exportedAccount>;
export type ExportedSignIns = z.output<typeof exportedSignIns>;
