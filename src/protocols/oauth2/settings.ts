import { z } from 'zod';
import { destination } from '../../realms/schema/marks.js';
import { trustedIdpFields } from '../../realms/schema/trusted-idp.js';
import { flag, listOf, text, url } from '../../realms/schema/values.js';
import { clientFields, NEEDS_PKCE_OR_SECRET } from '../code-flow/client-fields.js';

const { allowLegacy: _legacy, clockSkew: _skew, ...sharedFields } = trustedIdpFields;

const membership = text
  .regex(/^[^\s/]+(\/[^\s/]+)?$/, 'must be an organization, or organization/team')
  .transform((name) => name.toLowerCase());

/** The claim that names those of the IdP's `organizations` which the user is in. */
export const ADMITTED_BY = 'admitted_by';

export const trustedIdpSchema = z
  .strictObject({
    protocol: z.literal('oauth2'),
    ...sharedFields,
    ...clientFields,
    authorizationUrl: destination(url).describe('Where users are sent.'),
    tokenUrl: destination(url).describe('Where codes are redeemed.'),
    profileUrl: destination(url).describe(
      "Answers the access token with the user's profile, as JSON.",
    ),
    subjectClaim: text
      .default('id')
      .describe('The member of the profile that identifies a user, such as `user.id`.'),
    scopeSeparator: z.enum([' ', ',']).default(' ').describe('What stands between scopes.'),
    appSecretProof: flag
      .default(false)
      .describe("Send Facebook's `appsecret_proof` with the profile call."),
    emailList: flag
      .default(false)
      .describe('Take the primary, verified address from `<profileUrl>/emails`, as GitHub has it.'),
    memberships: flag
      .default(false)
      .describe("Read the user's organizations and teams into `group`, as GitHub lists them."),
    organizations: listOf(membership)
      .optional()
      .describe('Only members of these may sign in: `acme`, or a team such as `acme/admins`.'),
  })
  .refine(({ pkce, clientSecret }) => pkce || clientSecret, NEEDS_PKCE_OR_SECRET)
  .refine(({ appSecretProof, clientSecret }) => !appSecretProof || clientSecret, {
    path: ['clientSecret'],
    message: 'is missing, and appSecretProof needs it',
  })
  .transform((idp) => ({
    ...idp,
    origin: new URL(idp.profileUrl).origin,
    admitsOnly: { [ADMITTED_BY]: idp.organizations },
    signsNothing: true as const,
    // There is no signed token here, so these two settings would have no effect.
    allowLegacy: false,
    clockSkew: 0,
  }));

export type OAuth2Idp = z.output<typeof trustedIdpSchema>;
