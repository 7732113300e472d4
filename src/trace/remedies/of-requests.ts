import { forEach, type Remedies } from './remedy.js';

/** For what an application or a program sent, and for the broker's own faults. */
export const OF_REQUESTS: Remedies = {
  ...forEach(
    [
      'request_invalid',
      'parameter_missing',
      'parameter_repeated',
      'method_not_allowed',
      'not_acceptable',
      'media_type_unsupported',
    ],
    {
      cause:
        '{peer} sent a request that breaks its protocol, or that asks for something it may not have.',
      todo: 'Pass the failed check on to whoever runs it. Its page in the console has the addresses that it should use.',
      byReason: {
        grant_not_allowed: {
          cause: '{application} asked for tokens by a grant that it does not have.',
          todo: 'Add the grant that the check names, if it should have it.',
          fields: ['application:grants'],
        },
        resource_not_allowed: {
          cause: '{application} asked for a token for an API that it does not have.',
          todo: 'Add the API, or have it send the audience exactly as it is listed. Look for a slash at the end. A registered client has the APIs under registration.',
          fields: ['application:apis'],
        },
      },
    },
  ),
  ...forEach(
    [
      'xml_malformed',
      'xml_doctype',
      'message_malformed',
      'time_malformed',
      'id_duplicated',
      'token_ambiguous',
    ],
    {
      cause: '{peer} sent a message that cannot be read safely.',
      todo: 'Capture the message, run `crossrealm inspect` on it, and pass the result on to the sender. A proxy that rewrites messages causes this too.',
    },
  ),
  ...forEach(['message_too_large', 'xml_too_complex'], {
    cause: '{peer} sent more than the broker reads in one message.',
    todo: 'Have it send fewer claims. Groups are the usual cause.',
  }),
  too_many_requests: {
    cause: 'One address, user or client has reached a limit of the realm.',
    todo: 'The check names the limit. Raise it if many users share that address. Behind a proxy, start the broker with `--trusted-proxies`.',
    fields: ['realm:limits.pendingLogins', 'realm:limits.megabytesPerAddress'],
  },
  application_unknown: {
    cause: 'The request names an application that this realm does not have.',
    todo: "Compare the name in the request with the application's entity id or client id, letter for letter, or add the application.",
  },
  application_disabled: {
    cause: '{application} is disabled.',
    todo: 'Enable it, if it should be in use.',
    fields: ['application:enabled'],
  },
  reply_url_unregistered: {
    cause: '{application} asked for its answer at an address that is not registered for it.',
    todo: 'If the address is really its own, add it exactly as it was sent. Look for another scheme or port, or a slash at the end.',
    fields: ['application:replyUrls'],
  },
  binding_unsupported: {
    cause: '{peer} needs a SAML binding that the broker does not have.',
    todo: 'Set it to take responses by HTTP-POST, and sign-out messages by HTTP-Redirect or HTTP-POST.',
    fields: ['peer:metadata'],
  },
  token_type_unsupported: {
    cause: '{application} named a kind of token that the broker does not handle here.',
    todo: 'Have it ask for SAML 1.1, SAML 2.0 or a JWT, or for no particular kind.',
    fields: ['application:tokenType'],
  },
  ...forEach(['request_expired', 'timestamp_invalid'], {
    cause: 'The message from {peer} is too old, or is dated in the future.',
    todo: "Have the user start again. If it keeps happening, check the sender's clock.",
  }),
  unsolicited_refused: {
    cause: 'A sign-in came unasked, which is not allowed for {peer}.',
    todo: 'Have users start at the application, or allow sign-ins that start elsewhere.',
    fields: ['peer:idpInitiated'],
  },
  proxying_forbidden: {
    cause: "{application}, or the user's IdP, forbids passing this sign-in on.",
    todo: 'Remove the ProxyCount or the ProxyRestriction at the side that the check names.',
  },
  session_mismatch: {
    cause: "A request to sign out named another session than the browser's.",
    todo: 'Usually nothing: the user had signed in again since, and keeps her new session.',
  },
  sign_out_unconfirmed: {
    cause: 'A peer was told of a sign-out, and did not confirm it.',
    todo: 'Check its sign-out address, and that the broker can reach it. Its own session may go on.',
  },
  credentials_missing: {
    cause: 'A program asked for a token, and did not say who it is.',
    todo: 'Nothing, if it then asked again with credentials, as many do. Otherwise give it a password, a certificate or a ticket.',
  },
  cross_site_refused: {
    cause: 'A page on another site sent a request to the STS.',
    todo: 'Call the STS from a server. A page should use OpenID Connect.',
  },
  token_unknown: {
    cause: 'The token that was presented has been cancelled, or the STS has no record of it.',
    todo: 'The caller must get a new one. The STS honours only the tokens of applications that have `sts` set.',
    fields: ['application:sts'],
  },
  token_not_owned: {
    cause: 'The caller presented a token that it has no right to.',
    todo: "The token's own user must make this call, signed in at least as strongly as the token says.",
  },
  delegation_refused: {
    cause: 'The caller may not get tokens for other users at {application}.',
    todo: 'List it as a delegate, if it should.',
    fields: ['application:delegates'],
  },
  renewal_refused: {
    cause: 'The token cannot be renewed.',
    todo: 'The caller must sign in again, and ask for a new one.',
  },
  key_unsupported: {
    cause: 'The token cannot be bound to, or encrypted for, the key in question.',
    todo: 'Ask for a bearer token, or give the application a certificate with an RSA key to encrypt for.',
    fields: ['application:encryptionCertificate'],
  },
  ...forEach(
    [
      'envelope_unsupported',
      'header_not_understood',
      'action_mismatch',
      'reply_address_unsupported',
      'policy_unmet',
    ],
    {
      cause: 'A SOAP client sent a message that does not fit the endpoint.',
      todo: "Make the client's binding from the realm's WSDL. The check says what differs.",
    },
  ),
  authentication_failed: {
    cause: 'The sender of a SOAP message did not prove who it is.',
    todo: 'The check says which credential failed. Correct it in the client.',
  },
  database_unavailable: {
    cause: 'The database could not be reached.',
    todo: 'Check PostgreSQL, and the network between it and the broker. The user can then try again.',
  },
  busy: {
    cause: 'The broker had more work than it could take.',
    todo: 'The user can try again. If it keeps happening, add workers or nodes.',
  },
  internal_error: {
    cause: 'The broker failed in a way that it does not expect.',
    todo: 'The log has the cause, under this reference.',
  },
};
