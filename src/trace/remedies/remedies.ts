import { OF_CLIENTS } from './of-clients.js';
import { OF_REQUESTS } from './of-requests.js';
import { OF_RULES } from './of-rules.js';
import { OF_TOKENS } from './of-tokens.js';
import { OF_USERS } from './of-users.js';
import type { Remedies, Remedy } from './remedy.js';

/** By error code: why a sign-in failed, and what an admin can do. */
export const REMEDIES: Remedies = {
  ...OF_REQUESTS,
  ...OF_CLIENTS,
  ...OF_USERS,
  ...OF_TOKENS,
  ...OF_RULES,
};

/** No code goes with this, since nothing was refused. */
export const NEVER_CAME_BACK: Remedy = {
  cause: 'The user was sent to {idp}, and never came back.',
  todo: 'Ask her what she saw there. It may be down, may have shown an error of its own, or may have the wrong reply address. If she comes back after all, this entry goes away.',
  fields: [
    'trustedIdp:metadata',
    'trustedIdp:signInUrl',
    'trustedIdp:issuer',
    'trustedIdp:authorizationUrl',
  ],
};
