import { z } from 'zod';
import { codes } from '../../base/errors/codes.js';
import { methodNamed } from '../../claims/methods.js';
import { text, writtenClaims } from './values.js';

const expectation = z
  .strictObject({
    subject: text.optional().describe("The user's name at the application."),
    claims: writtenClaims
      .optional()
      .describe(
        'Exactly the claims that are released: by their short names or their `as`, or as the token has them.',
      ),
    refusal: text
      .refine((code) => Object.hasOwn(codes, code), 'must be an error code, such as access_denied')
      .optional()
      .describe('The code with which the sign-in is refused.'),
  })
  .refine(
    ({ subject, claims, refusal }) => (refusal ? !subject && !claims : subject),
    'must have a subject with its claims, or else a refusal',
  );

const test = z
  .strictObject({
    name: text.optional().describe('What it shows.'),
    application: text.describe('The id of the application that is signed in to.'),
    user: text.optional().describe('The local user who signs in.'),
    idp: text.optional().describe('Instead of `user`: the trusted IdP that vouches for someone.'),
    subject: text.optional().describe('The subject that the trusted IdP sends.'),
    claims: writtenClaims.optional().describe('The claims that the trusted IdP sends.'),
    method: text
      .transform(methodNamed)
      .optional()
      .describe('How the user signs in. Default: as she is asked, if she can.'),
    address: z
      .union([z.ipv4(), z.ipv6()], 'must be an IP address')
      .optional()
      .describe('Where the user is, for rules that ask. Default: outside every network.'),
    account: z
      .strictObject({
        username: text.describe('Her name in the directory.'),
        claims: writtenClaims.optional().describe('Her claims there.'),
      })
      .optional()
      .describe('A local user who is not in the files, as her directory would give her.'),
    expect: expectation.describe('What must come of it.'),
  })
  .refine(
    ({ user, idp, subject, claims }) => (user ? !idp && !subject && !claims : idp),
    'must have a user, or else an idp with the subject and claims that it sends',
  );

export type RealmTest = Readonly<z.output<typeof test>>;

export const tests = z
  .array(test)
  .nullish()
  .describe('Sign-ins that `crossrealm check` tries, each with what must come of it.');
