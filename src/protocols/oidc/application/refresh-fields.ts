import { z } from 'zod';
import { DAY } from '../../../base/text/time.js';
import { duration, reporter } from '../../../realms/schema/values.js';

const OFFLINE_LIFETIME = 30 * DAY;

export const refreshFields = {
  offlineAccess: z
    .enum(['always', 'prompted', 'never'])
    .optional()
    .describe(
      'When it gets the scope `offline_access` that it asks for. `prompted`: only with `prompt=consent`. Default: `always`.',
    ),
  refreshRotation: z
    .enum(['none', 'lenient', 'strict'])
    .optional()
    .describe(
      'Whether a refresh spends the refresh token. `lenient`: it works for 10 more seconds. Default: `lenient` for a public client, otherwise `none`.',
    ),
  offlineLifetime: duration.default(OFFLINE_LIFETIME).describe('How long `offline_access` lasts.'),
};

type Settings = z.output<z.ZodObject<typeof refreshFields>> & {
  readonly grants: readonly string[];
  readonly isPublic: boolean;
};

export function checkRefreshSettings(client: Settings, context: z.RefinementCtx): void {
  const report = reporter(context);
  for (const name of ['offlineAccess', 'refreshRotation'] as const) {
    if (client[name] && !client.grants.includes('refresh_token'))
      report([name], 'has no effect without the grant refresh_token; remove it');
  }
  if (client.offlineLifetime !== OFFLINE_LIFETIME && client.offlineAccess === 'never')
    report(['offlineLifetime'], 'has no effect with "offlineAccess: never"; remove it');
  // RFC 9700, 4.14.2
  if (client.refreshRotation === 'none' && client.isPublic)
    report(['refreshRotation'], 'must be lenient or strict for a client with no clientSecret');
}
