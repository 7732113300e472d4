import type { Remedies } from './remedy.js';

/** For what an OAuth client did wrong when it called the broker. */
export const OF_CLIENTS: Remedies = {
  client_assertion_invalid: {
    cause: '{application} sent a JWT to prove who it is, and that JWT does not fit its settings.',
    todo: 'The check says what differs. Give the realm the public key that the client signs with, or the issuer, subject and audience of its token.',
    fields: ['application:jwks', 'application:workloads'],
  },
  client_assertion_replayed: {
    cause: '{application} sent a JWT that it had used before to prove who it is.',
    todo: 'Have it make a new one for each request. If its library keeps one for some minutes, as MSAL does, allow reusable assertions.',
    fields: ['application:reusableAssertions', 'application:workloads'],
  },
};
