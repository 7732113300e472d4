import { z } from 'zod';
import { identifiers } from '../../realms/schema/addresses.js';
import { applicationFields } from '../../realms/schema/application.js';
import { caField } from '../../realms/schema/authority.js';
import {
  asDescribable,
  describableFields,
  describableIdpFields,
} from '../../realms/schema/describable.js';
import { presetField } from '../../realms/schema/preset.js';
import { trustedIdpFields } from '../../realms/schema/trusted-idp.js';
import { certificateFiles, flag, listOf, reporter, text, url } from '../../realms/schema/values.js';
import { framedBy } from '../../sign-in/framing.js';
import { signOut, withSignOutDefault } from '../../sign-out/settings.js';
import { foreseenBy } from '../../sts/as-sent.js';
import { checkTokenSettings, decryptionFields, tokenFields } from '../../sts/token-fields.js';
import { assertionFields, checkAssertionSettings } from './application/assertion-settings.js';
import { foreseeAssertion } from './application/foresee.js';

const nameFormat = z.enum(['unspecified', 'email', 'persistent', 'transient']);

export const applicationSchema = z
  .strictObject({
    protocol: z.literal('saml'),
    preset: presetField,
    ...applicationFields,
    framedBy,
    ...describableFields,
    identifiers,
    ...tokenFields,
    ...assertionFields,
    replyUrls: listOf(url)
      .optional()
      .describe('Its assertion consumers, indexed from 0. The first is the default.'),
    certificates: certificateFiles
      .optional()
      .describe('Files with the certificates that it signs requests with.'),
    ca: caField,
    requireSignedRequests: flag
      .default(false)
      .describe('Refuse unsigned requests, even if its metadata allows them.'),
    allowUnknownSigner: flag
      .default(false)
      .describe('While it has no certificate here, take its signed messages as unsigned ones.'),
    relayState: text.optional().describe('With `idpInitiated`, the RelayState that it is sent.'),
    relayStateFromLink: flag
      .default(false)
      .describe('With `idpInitiated`, a `RelayState` in the link that launches it is passed on.'),
    sharesEntityId: flag
      .default(false)
      .describe('It is only launched, so it may have the `entityId` of an application above it.'),
    sign: z.enum(['both', 'assertion', 'response']).default('both').describe('What is signed.'),
    nameIdFormat: z
      .union([
        text.regex(/^\S+:\S+$/, 'must be unspecified, email, persistent, transient or a URI'),
        nameFormat,
      ])
      .optional()
      .describe(
        'The only kind of NameID that it gets: `unspecified`, `email`, `persistent`, `transient` or a URI. Default: what it asks for.',
      ),
    mfaName: z
      .enum(['refeds', 'microsoft'])
      .default('refeds')
      .describe('Whose name for MFA it gets. With `refeds`, its request may name another.'),
    escapeNameId: flag.default(false).describe('Write `+` in its NameID as `.2B`.'),
  })
  .refine(
    ({ requireSignedRequests, certificates, metadata, ca }) =>
      !requireSignedRequests || certificates || metadata || ca,
    {
      path: ['requireSignedRequests'],
      message: 'needs certificates or metadata',
    },
  )
  .superRefine((application, context) => {
    if (application.idpInitiated) return;
    // A preset's settings stay when the file switches launching off.
    const own = application.preset ? [] : (['sharesEntityId'] as const);
    for (const setting of ['relayState', 'relayStateFromLink', ...own] as const) {
      if (application[setting])
        reporter(context)([setting], 'has no effect without "idpInitiated: true"');
    }
  })
  .transform(checkAssertionSettings)
  .transform(asDescribable('saml-sp'))
  .transform(checkTokenSettings)
  .transform(foreseenBy(foreseeAssertion));

export const trustedIdpSchema = z
  .strictObject({
    protocol: z.literal('saml'),
    ...trustedIdpFields,
    ...describableIdpFields,
    ...decryptionFields,
    signOut,
    idpInitiated: flag
      .default(false)
      .describe('Accept responses that answer no request, as its portal sends them.'),
    sendScoping: flag
      .default(true)
      .describe("Pass an application's `Scoping` on to it. Entra ID and AD FS refuse that."),
    signRequests: flag
      .default(true)
      .describe('Sign requests to it. They are always signed if its metadata asks.'),
    nameIdFormat: nameFormat
      .optional()
      .describe('The kind of NameID to ask for. Default: its own choice.'),
  })
  .refine(({ idpInitiated, replyPath }) => !idpInitiated || !replyPath, {
    path: ['idpInitiated'],
    message: 'cannot work with replyPath, where only a pending login tells the IdP; remove one',
  })
  .transform(asDescribable('saml-idp'))
  .transform(withSignOutDefault);

export type SamlApplication = z.output<typeof applicationSchema>;
export type SamlIdp = z.output<typeof trustedIdpSchema>;
