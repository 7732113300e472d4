import { forEach, type Remedies } from './remedy.js';

/** For a trusted IdP's reply, and for any signed message. */
export const OF_TOKENS: Remedies = {
  login_other_idp: {
    cause: 'The reply came from another IdP than the one that the user was sent to.',
    todo: 'Check that each IdP has its own reply address registered. If the IdP was edited meanwhile, she can just start again.',
  },
  idp_unknown: {
    cause: 'The request names a trusted IdP that this realm does not have.',
    todo: "Correct the application's hint, or give the IdP that name as its alias.",
  },
  idp_disabled: {
    cause: '{idp} is disabled, removed or replaced.',
    todo: 'Enable it, or have the user sign in another way.',
    fields: ['trustedIdp:enabled'],
  },
  idp_refused: {
    cause: '{idp} did not sign the user in.',
    todo: 'The check has its answer, and its own log has the reason. Often she cancelled there, or is not assigned to this broker.',
  },
  idp_reply_invalid: {
    cause: '{idp} sent a reply that breaks its protocol, or did not accept the broker.',
    todo: "Compare the broker's registration there with these settings.",
    fields: ['trustedIdp:clientId', 'trustedIdp:clientSecret', 'trustedIdp:metadata'],
  },
  organization_not_allowed: {
    cause: '{user} is in no organization that is accepted from {idp}.',
    todo: 'Add hers, or have her use her work account.',
    fields: ['trustedIdp:tenants', 'trustedIdp:hostedDomains', 'trustedIdp:organizations'],
  },
  groups_overage: {
    cause: '{idp} left out the groups of {user}, because she has too many, and a rule needs them.',
    todo: 'Have it send only the groups that are assigned to this broker, or roles in their place.',
    fields: ['trustedIdp:claims'],
  },
  peer_unavailable: {
    cause: 'The broker got no usable answer from a server that it needs for {peer}.',
    todo: 'The check has the address. See that it is up, that the broker can reach it, and that its TLS certificate is trusted.',
    fields: ['peer:metadata', 'peer:issuer', 'peer:tokenUrl', 'peer:caCertificates'],
  },
  metadata_invalid: {
    cause: 'The metadata of {peer} cannot be used.',
    todo: 'Get it anew from its owner. `crossrealm inspect` shows what it holds.',
    fields: ['peer:metadata', 'peer:issuer'],
  },
  freshness_unmet: {
    cause: '{application} asked for a recent sign-in, and {idp} did not show one.',
    todo: "Have the IdP say when the user signed in. If it always asks her anew, count its token's time.",
    fields: ['trustedIdp:countTokenTime', 'trustedIdp:requestAuthTime'],
  },
  ...forEach(['signature_missing', 'signature_misplaced'], {
    cause: '{peer} did not sign what must be signed.',
    todo: 'Turn signing on there. An IdP must sign the assertion, or the response around it.',
    fields: ['peer:requireSignedRequests'],
  }),
  signature_invalid: {
    cause: 'The signature from {peer} does not fit the message.',
    todo: 'If it has a new key, get its certificate. Otherwise look for something on the way that changes messages.',
    fields: ['peer:metadata', 'peer:certificates', 'peer:jwksUrl'],
  },
  signature_untrusted: {
    cause: '{peer} signed with a key that the realm does not have for it.',
    todo: 'It has probably changed its key. Get the new certificate from its owner, never from the message.',
    fields: ['peer:metadata', 'peer:certificates', 'peer:jwksUrl'],
  },
  ...forEach(['certificate_untrusted', 'certificate_revoked'], {
    cause:
      'The certificate of {peer} has expired, is revoked or is from an authority that is not trusted.',
    todo: 'Have it use a valid one, or add its authority.',
    fields: ['peer:ca'],
    at: {
      credentials: {
        cause:
          "The user's certificate has expired, is revoked or is from an authority that is not trusted.",
        todo: 'Give her a new one, or add its authority.',
        fields: ['realm:clientCertificates.certificates'],
      },
    },
  }),
  revocation_unknown: {
    cause: 'No current revocation list could be had for the certificate.',
    todo: "Check that the list's address answers, and that the list has not expired.",
    fields: ['peer:ca'],
    at: {
      credentials: {
        cause: "No current revocation list could be had for the user's certificate.",
        todo: "Check that the list's address answers, and that the list has not expired.",
        fields: ['realm:clientCertificates.crls'],
      },
    },
  },
  algorithm_unsupported: {
    cause: '{peer} used an algorithm that is never accepted.',
    todo: 'Set it to RSA or ECDSA with SHA-256, and to AES for encryption.',
  },
  algorithm_legacy: {
    cause: '{peer} uses SHA-1, a short key or something else that is too weak.',
    todo: 'Move it to a stronger one. Until then, you can allow this for that one peer.',
    fields: ['peer:allowLegacy'],
  },
  decryption_failed: {
    cause: 'The token from {peer} could not be decrypted and verified.',
    todo: "Give it the realm's current encryption certificate, and check that the realm has its signing certificate.",
    fields: ['peer:metadata', 'peer:certificates'],
  },
  encryption_missing: {
    cause: '{peer} sent its token unencrypted.',
    todo: 'Turn encryption on there, or stop requiring it.',
    fields: ['peer:requireEncryption'],
  },
  issuer_mismatch: {
    cause: 'The token names another issuer than {peer}.',
    todo: 'If that is its real name, correct the setting, letter for letter.',
    fields: ['peer:entityId', 'peer:issuer'],
  },
  audience_mismatch: {
    cause: '{peer} made the token for another audience than this realm.',
    todo: 'Register the realm there under the expected name, or tell the realm the name by which it is known.',
    fields: ['peer:knownAs', 'peer:clientId'],
  },
  ...forEach(['recipient_mismatch', 'destination_mismatch'], {
    cause: '{peer} addressed its message to another URL than the one where it belongs.',
    todo: "Register the expected address there. Behind a proxy, check the broker's `--url`.",
    fields: ['peer:replyPath'],
  }),
  request_id_mismatch: {
    cause: 'The token from {peer} answers another request than this one.',
    todo: "Have the user start again. If it keeps happening, the IdP does not repeat the request's id or nonce.",
  },
  ...forEach(['token_expired', 'token_not_yet_valid'], {
    cause: 'The token is not valid at this time.',
    todo: 'If the token is new, one of the two clocks is off. Set it right, or allow for more.',
    fields: ['peer:clockSkew'],
  }),
  token_replayed: {
    cause: 'This token has been used before.',
    todo: 'Usually Back or a reload sent it again, and the user can just start over. Many at once may be an attack.',
  },
  ...forEach(['condition_unknown', 'confirmation_unsupported'], {
    cause: '{peer} put terms on its token that the broker cannot keep.',
    todo: 'Have it send a plain bearer token.',
  }),
  subject_missing: {
    cause: '{idp} did not say who the user is.',
    todo: 'Have it send a subject, or name a claim that has exactly one lasting value.',
    fields: ['trustedIdp:subjectClaim'],
    shows: ['received'],
  },
};
