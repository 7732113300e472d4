import { z } from 'zod';
import { identifiers } from '../../realms/schema/addresses.js';
import { applicationFields } from '../../realms/schema/application.js';
import {
  asDescribable,
  describableFields,
  describableIdpFields,
} from '../../realms/schema/describable.js';
import { presetField } from '../../realms/schema/preset.js';
import { trustedIdpFields } from '../../realms/schema/trusted-idp.js';
import { baseUrl, flag, listOf, text, url } from '../../realms/schema/values.js';
import { framedBy } from '../../sign-in/framing.js';
import { postLogoutUrls, signOut, withSignOutDefault } from '../../sign-out/settings.js';
import {
  checkClaimsFitJwt,
  checkTokenSettings,
  decryptionFields,
  tokenFields,
} from '../../sts/token-fields.js';
import { TOKEN_TYPES } from '../../sts/token.js';

const confirmSignOut = flag
  .default(true)
  .describe('Ask the user before acting on its sign-out requests, which any site could forge.');

const prefix = baseUrl.refine(
  (address) => !address.includes('*'),
  'takes no wildcard; every page below it counts',
);

export const applicationSchema = z
  .strictObject({
    protocol: z.literal('wsfed'),
    preset: presetField,
    ...applicationFields,
    framedBy,
    ...describableFields,
    identifiers,
    ...tokenFields,
    replyUrls: listOf(url)
      .optional()
      .describe('Where tokens may be sent. The first is the default.'),
    replyUrlPrefixes: listOf(prefix)
      .optional()
      .describe('Tokens may also be sent to any page at or below one of these addresses.'),
    encryptionStyle: z
      .enum(['saml', 'wss'])
      .optional()
      .describe(
        '`wss` is what Fediz reads: bare `EncryptedData`, its key named by issuer and serial.',
      ),
    mfaName: z
      .enum(['microsoft'])
      .optional()
      .describe(
        "Tell it of a passkey too by Microsoft's name for MFA, which is all that it knows.",
      ),
    knownAs: text.optional().describe('The name by which it asks for this realm in `whr`.'),
    relayStateFromLink: flag
      .default(false)
      .describe('With `idpInitiated`, a `wctx` in the link that launches it is passed on.'),
    postLogoutUrls,
    confirmSignOut,
    tokenType: z
      .enum(TOKEN_TYPES)
      .default('saml2.0')
      .describe('The token it gets, unless `wreq` asks for another.'),
    trustVersion: z
      .enum(['2005', '1.3'])
      .default('2005')
      .describe('The WS-Trust version of the wrapper around the token.'),
  })
  .superRefine((application, context) => {
    if (application.tokenType === 'jwt') checkClaimsFitJwt(application, context);
  })
  .refine(({ relayStateFromLink, idpInitiated }) => !relayStateFromLink || idpInitiated, {
    path: ['relayStateFromLink'],
    message: 'has no effect without "idpInitiated: true"',
  })
  // A preset says how its product would take encrypted tokens, whether or not this one does.
  .refine(({ encryptionStyle, encrypt, preset }) => !encryptionStyle || encrypt || preset, {
    path: ['encryptionStyle'],
    message: 'has no effect without "encrypt: true"',
  })
  .transform(asDescribable('wsfed-rp'))
  .transform(checkTokenSettings);

export const trustedIdpSchema = z
  .strictObject({
    protocol: z.literal('wsfed'),
    ...trustedIdpFields,
    ...describableIdpFields,
    ...decryptionFields,
    signOut,
    confirmSignOut,
  })
  .transform(asDescribable('wsfed-idp'))
  .transform(withSignOutDefault);

export type WsFedApplication = z.output<typeof applicationSchema>;
export type WsFedIdp = z.output<typeof trustedIdpSchema>;
