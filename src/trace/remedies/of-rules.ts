import type { Remedies } from './remedy.js';

/** For what the realm's own settings decided. */
export const OF_RULES: Remedies = {
  access_denied: {
    cause: 'The access rule of {application} does not admit {user}.',
    todo: "If she should have access, change her claims or the rule. A trusted IdP's claim counts only if one of its rules takes it.",
    fields: ['application:allow', 'application:accessRules', 'trustedIdp:claims'],
    shows: ['access'],
  },
  idp_not_allowed: {
    cause: '{application} does not accept the way in which the user signs in.',
    todo: 'Have her sign in another way, or add this one.',
    fields: ['application:trustedIdps'],
  },
  claim_missing: {
    cause: '{application} needs a claim that {user} lacks.',
    todo: "Give her the claim, or stop requiring it. A trusted IdP's claim counts only if one of its rules takes it.",
    fields: ['application:claims', 'application:subject', 'trustedIdp:claims'],
    shows: ['rule', 'identity'],
    at: {
      trustedIdp: {
        cause: '{idp} did not send a claim that is required of it, or its value was dropped.',
        todo: 'Have it send the claim, or stop requiring it. An address outside its domains is dropped.',
        fields: ['trustedIdp:claims', 'trustedIdp:domains'],
        shows: ['received'],
      },
    },
  },
  claim_rule_failed: {
    cause: 'A rule of {application} failed on the claims of {user}.',
    todo: 'Correct the rule. Taking the first value of an empty claim is the usual cause.',
    fields: ['application:allow', 'application:claims', 'application:rules'],
    shows: ['identity'],
    at: {
      trustedIdp: {
        cause: 'A rule of {idp} failed on what it sent.',
        todo: 'Correct the rule. Taking the first value of an empty claim is the usual cause.',
        fields: ['trustedIdp:claims', 'trustedIdp:username'],
        shows: ['received'],
      },
    },
  },
  rule_too_costly: {
    cause: 'A rule of {peer} takes too much work on the claims of {user}.',
    todo: 'Simplify the rule. Loops inside loops over long lists are the usual cause.',
    fields: ['peer:allow', 'peer:claims'],
  },
  name_format_unsupported: {
    cause: '{application} needs a kind of NameID that cannot be made for {user}.',
    todo: 'For an address, she must have an email, and it must be released. Otherwise set the format that the application asks for.',
    fields: ['application:nameIdFormat', 'application:claims'],
    shows: ['released'],
  },
  subject_mismatch: {
    cause: '{application} asked for another user than {user}.',
    todo: 'Have her sign out, and sign in as the user whom the application expects.',
    fields: ['application:subject'],
  },
  text_unrepresentable: {
    cause: 'A claim of {user} holds a control character, which XML cannot carry.',
    todo: 'Correct the value where it comes from, or do not release the claim.',
    fields: ['application:claims'],
    shows: ['released'],
  },
};
