import { z } from 'zod';
import { DAY } from '../../../../base/text/time.js';
import { applicationFields } from '../../../../realms/schema/application.js';
import { DeclaredSetting } from '../../../../realms/schema/declared-setting.js';
import { secret } from '../../../../realms/schema/marks.js';
import { count, duration, flag, reporter, text } from '../../../../realms/schema/values.js';
import { checkClaimsFitJwt } from '../../../../sts/token-fields.js';
import { plainApis } from '../apis/fields.js';
import { refreshFields } from '../refresh-fields.js';

/** A registration counts them all. */
const MOST_CLIENTS = 10_000;

const schema = z
  .strictObject({
    token: secret(text)
      .regex(/^[\x21-\x7e]+$/, 'may hold ASCII only, and no spaces')
      .optional()
      .describe('The initial access token that a client shows to register, or its hash.'),
    open: flag
      .default(false)
      .describe('Let anybody register with no token, as desktop MCP clients need.'),
    claims: applicationFields.claims.describe('The claims that a registered client gets.'),
    apis: plainApis.describe('The APIs for which a registered client gets tokens.'),
    allow: applicationFields.allow.describe(
      'A CEL expression that says who may sign in to a registered client.',
    ),
    tokenLifetime: applicationFields.tokenLifetime.describe(
      "How long such a client's tokens are valid.",
    ),
    offlineLifetime: refreshFields.offlineLifetime,
    maxClients: count
      .refine((most) => most <= MOST_CLIENTS, `may be at most ${MOST_CLIENTS}`)
      .default(1000)
      .describe('Registered clients in all, without those that wait for a first approval.'),
    perAddress: count
      .optional()
      .describe(
        'With `open`: registrations with no token from one address in an hour. Default: 30.',
      ),
    perUser: count
      .optional()
      .describe(
        'With `open`: clients that one user was the first to approve. One more removes the longest unused. Default: 20.',
      ),
    approveWithin: duration
      .optional()
      .describe(
        'With `open`: a client that no user approves is removed after this long. Default: `1d`.',
      ),
  })
  .transform((settings, context) => {
    const report = reporter(context);
    if (!settings.token && !settings.open) report(['token'], 'is missing; add it, or "open: true"');
    for (const name of ['perAddress', 'perUser', 'approveWithin'] as const)
      if (settings[name] && !settings.open) report([name], 'has no effect without "open: true"');
    checkClaimsFitJwt(settings, context);
    const { perAddress = 30, perUser = 20, approveWithin = DAY } = settings;
    return { ...settings, perAddress, perUser, approveWithin };
  });

export type RegistrationSettings = z.output<typeof schema>;

export const registrationSetting = new DeclaredSetting(
  'registration',
  schema.optional().describe('Lets OAuth clients register themselves (RFC 7591).'),
);
