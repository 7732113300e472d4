import { z } from 'zod';
import { count, flag } from './values.js';

export const account = z
  .strictObject({
    passkeys: flag.default(false).describe('Users can add passkeys, and sign in with them.'),
    oneTimeCodes: flag.default(false).describe('Users can set up an authenticator app.'),
    changePassword: flag
      .default(false)
      .describe('Stored users, and users in the files, can change their passwords.'),
    resetPassword: flag
      .default(false)
      .describe('The sign-in page has "Forgot your password?". It needs `mail`.'),
    minimumPasswordLength: count
      .refine((length) => length >= 8 && length <= 64, 'must be from 8 to 64')
      .default(12)
      .describe('Of a password that a user picks.'),
  })
  .prefault({})
  .describe('What local users may do for themselves.');

/** Whether users here can make something of their own that a sign-in must know of. */
export function isSelfService({ account: may }: { account: z.output<typeof account> }): boolean {
  return may.passkeys || may.oneTimeCodes || may.changePassword || may.resetPassword;
}
