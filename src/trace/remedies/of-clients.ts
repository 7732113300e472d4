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
  registration_token_invalid: {
    cause: 'A client tried to register, or to manage its registration, without the right token.',
    todo: "To register, it must send the realm's initial access token. Desktop MCP clients cannot, and need open registration. Later it must send the token that registering gave it.",
    fields: ['realm:registration'],
  },
  registration_invalid: {
    cause: 'A client tried to register with metadata that cannot be used.',
    todo: 'The check names the member, and the client was told the same. One that needs more than the code flow belongs in the realm file.',
  },
  registration_full: {
    cause: 'The realm has as many registered clients as it allows.',
    todo: 'Remove those that nobody uses, or allow more.',
    fields: ['realm:registration'],
  },
  request_unprotected: {
    cause: '{application} sent a plain request, and must push or sign it.',
    todo: 'Turn that on in its library, or stop requiring it.',
    fields: ['application:requirePushedRequests', 'application:requireSignedRequests'],
  },
  request_object_invalid: {
    cause: '{application} sent its request as a JWT, which could not be accepted.',
    todo: 'The check says why. It must be signed with a key that the realm has, come from the client id, and be meant for the issuer.',
    fields: ['application:jwks'],
  },
  pushed_request_unknown: {
    cause:
      'The browser brought a pushed request of {application} that is over a minute old, or has been answered.',
    todo: 'Have the user start again at the application. It must push a new request for each sign-in, just before it sends her.',
  },
  token_inactive: {
    cause:
      '{application} asked about a token, or to revoke one, that has ended or is not its business.',
    todo: "The check says which. If the token has ended, its client must get a new one. If it is meant for this API, list the token's audience among those that the API introspects.",
    fields: ['application:introspects'],
  },
  user_code_unknown: {
    cause: 'Somebody typed a code that no device in this realm is showing.',
    todo: 'Have the user compare it with the device, and check that she is at the address that the device names.',
  },
  user_code_throttled: {
    cause: 'Too many wrong codes for devices have come from one user or one address.',
    todo: 'It passes within 15 minutes. A user who signs in first has a count of her own. If nobody owns up to them, somebody is guessing.',
    fields: ['realm:limits.failuresPerAddress'],
  },
  device_expired: {
    cause: "A device's code was not answered and fetched within its 10 minutes.",
    todo: 'Have the user start again on the device, which then shows a new code.',
  },
  device_answered: {
    cause: "A device's code had already been allowed or denied, in another tab or by another user.",
    todo: 'If the device is not signed in as the right user, have her start again on it.',
  },
  dpop_proof_invalid: {
    cause: '{application} sent no DPoP proof, or one that does not fit the request or the token.',
    todo: 'The check says what differs. It must sign each proof with the key that it began with, for the very address that it calls, by a right clock.',
    fields: ['application:dpop'],
  },
  dpop_proof_replayed: {
    cause: '{application} sent a DPoP proof that had been used.',
    todo: 'Have it make a new proof for each request, retries too. If it does, somebody has copied one of its requests.',
  },
};
