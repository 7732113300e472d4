import type { CustomProtocol } from 'crossrealm';
import { z } from 'zod';

const settings = z.object({
  portalUrl: z.url().describe('Where users show their badges.'),
});

/** A home-grown portal. It sends the browser back with `ref` and a signed JWT in `badge`. */
export const badgeProtocol: CustomProtocol<typeof settings> = {
  protocol: 'badge',
  settings,
  stateParameter: 'ref',

  signInUrl({ portalUrl }, { replyUrl, state, nonce, audience }) {
    const query = new URLSearchParams({ back: replyUrl, ref: state, nonce, for: audience });
    return `${portalUrl}?${query.toString()}`;
  },

  tokenOf: (_settings, reply) => reply.get('badge'),
};
