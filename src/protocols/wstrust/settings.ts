import { z } from 'zod';
import { MINUTE } from '../../base/text/time.js';
import { identifiers } from '../../realms/schema/addresses.js';
import { applicationFields } from '../../realms/schema/application.js';
import { DeclaredSetting } from '../../realms/schema/declared-setting.js';
import { allowLegacy, duration, flag, text } from '../../realms/schema/values.js';
import { checkClaimsFitJwt, checkTokenSettings, tokenFields } from '../../sts/token-fields.js';
import { TOKEN_TYPES } from '../../sts/token.js';

export const MAX_CLOCK_SKEW = 15 * MINUTE;

export const wsTrustSetting = new DeclaredSetting(
  'wsTrust',
  z
    .strictObject({
      clockSkew: duration
        .refine((skew) => skew <= MAX_CLOCK_SKEW, 'must be 15m or less')
        .default(5 * MINUTE)
        .describe("How far a WS-Trust client's clock may be off."),
      requireSignedBody: flag
        .default(false)
        .describe('Over TLS too, a signature must cover the body and all addressing headers.'),
      faultStatus: z
        .enum(['400', '500'])
        .default('500')
        .describe("The HTTP status of a SOAP 1.2 fault for a client's mistake. WCF needs 500."),
    })
    .prefault({}),
);

/** An application that only the STS serves. No browser is sent to it, and no user sees it. */
export const applicationSchema = z
  .strictObject({
    protocol: z.literal('wstrust'),
    ...applicationFields,
    ...tokenFields,
    entityId: text.describe('What callers name in `AppliesTo`, and the audience of its tokens.'),
    identifiers,
    tokenType: z
      .enum(TOKEN_TYPES)
      .default('saml2.0')
      .describe('The token it gets, unless the caller asks for another.'),
    allowLegacy: allowLegacy.describe('Allow SHA-1, CBC and short keys in its tokens.'),
  })
  .omit({
    name: true,
    homeUrl: true,
    idpInitiated: true,
    consent: true,
    strictMethods: true,
    sts: true,
  })
  .superRefine((application, context) => {
    if (application.tokenType === 'jwt') checkClaimsFitJwt(application, context);
  })
  .transform((application) => ({
    ...application,
    sts: true,
    idpInitiated: false,
    consent: false,
    strictMethods: false,
  }))
  .transform(checkTokenSettings);
