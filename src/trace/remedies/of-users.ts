import { forEach, type Remedies, type Remedy } from './remedy.js';

const DISABLED: Remedy = {
  cause: 'The account of {user} is disabled.',
  todo: 'Enable it, if she should have access.',
};

/** For what a user did or lacks at the realm itself. */
export const OF_USERS: Remedies = {
  login_expired: {
    cause:
      'The sign-in was over before this request came: it was finished, or left for 30 minutes.',
    todo: 'Have the user start again at the application. A bookmark of the sign-in page is a common cause.',
  },
  ...forEach(['login_other_browser', 'csrf_failed'], {
    cause: 'The request lacked the cookie or the form that the sign-in began with.',
    todo: 'Have the user allow cookies, and finish in the browser where she began. Check that the realm is reached under one address only.',
  }),
  login_cancelled: {
    cause: '{user} cancelled.',
    todo: 'Nothing, unless she did not mean to. She can start again at the application.',
  },
  login_required: {
    cause: '{user} has to sign in: there is no session or grant that will do.',
    todo: 'The application must send her to sign in again. If she neither signed out nor was signed out, her session has run out of time.',
    fields: ['realm:sessions.idle', 'realm:sessions.lifetime'],
  },
  consent_required: {
    cause: '{user} has not agreed to what {application} gets, or has withdrawn.',
    todo: 'The application must send her to a sign-in with a page, where she is asked.',
    fields: ['application:consent'],
  },
  credentials_invalid: {
    cause: 'The name or the password was not right.',
    todo: 'The check says which. For a forgotten password, send her a reset. A name that fits no account is never recorded.',
    byReason: {
      user_unknown: {
        cause: 'The name that was typed fits no account.',
        todo: 'Ask her what she typed, since such a name is never recorded. Add the account, if she has none.',
      },
      user_disabled: DISABLED,
      password_unset: {
        cause: '{user} has no password yet.',
        todo: 'Invite her from her page. The link lets her choose one.',
      },
      address_shared: {
        cause: 'Several users have the address that was typed, so it signs none of them in.',
        todo: 'Have her sign in with her username. Search Users for the address, and leave it to one of them.',
      },
    },
    at: {
      request: {
        cause: '{application} did not send its right secret.',
        todo: "Give it the secret that the realm has, or make a new one. If it runs on a user's device and can keep none, remove the secret.",
        fields: ['application:clientSecret'],
      },
    },
  },
  credentials_unchecked: {
    cause: 'The directory that has the account did not answer.',
    todo: 'Check that the broker can reach it, and that its own account there still works. If its certificate is from a CA of your own, add that under caCertificates.',
    fields: ['realm:directories'],
    byReason: {
      store_unasked: {
        cause: 'The rules of {application} ask a store, which this dry run may not contact.',
        todo: 'Use Try in the console once the settings are saved, or run the rules on a case with `crossrealm rules`.',
      },
    },
  },
  credentials_throttled: {
    cause: 'There have been too many wrong attempts for this user, or from this address.',
    todo: 'Wait 15 minutes, or unlock her. Look for a device that still sends an old password.',
    fields: [
      'realm:limits.failuresPerUser',
      'realm:limits.failuresPerUserAndAddress',
      'realm:limits.failuresPerAddress',
    ],
  },
  password_unfit: {
    cause: '{user} picked a password that is not accepted.',
    todo: 'She can pick another. The page has told her why.',
  },
  password_expired: {
    cause: 'The password of {user} was right, but has expired or must be changed.',
    todo: 'The sign-in page lets her change it. A program needs a new one.',
  },
  password_unchangeable: {
    cause: 'The password of {user} was right, but the broker could not change it.',
    todo: 'The check says why. Have her change it in Windows, or reset it in the directory.',
  },
  link_expired: {
    cause: 'A link to set a password had been used, had expired or had been replaced.',
    todo: 'Send her a new one.',
    byReason: {
      user_disabled: {
        cause: 'The account of {user} is disabled, so her link does not work.',
        todo: 'Enable it, if she should have access. Only then can she be sent a new link.',
      },
    },
  },
  ticket_refused: {
    cause: "The browser's Kerberos ticket was missing, or could not be used.",
    todo: 'Check that the keytab is current, that the service principal names this host, and that the browser counts the site as its intranet.',
    fields: ['realm:kerberos.keytab'],
  },
  certificate_missing: {
    cause: 'The browser sent no client certificate.',
    todo: 'Check that she has one from an authority that the realm trusts, and that no proxy keeps it from the broker.',
    fields: ['realm:clientCertificates.certificates'],
  },
  holder_unknown: {
    cause: 'The certificate or the ticket is good, but leads to no account.',
    todo: 'Add the account, or correct the rule that makes a username of it.',
    fields: ['realm:clientCertificates.username', 'realm:kerberos.username'],
    byReason: { user_disabled: DISABLED },
  },
  totp_invalid: {
    cause: '{user} gave a wrong one-time code.',
    todo: "Have her check her phone's clock. If she has lost the app, remove the factor, so that she can set it up again.",
  },
  totp_used: {
    cause: '{user} gave a one-time code that had been used.',
    todo: 'She should wait for the next. If she had not used it herself, end her access.',
  },
  ...forEach(['passkey_invalid', 'passkey_unknown'], {
    cause: 'The passkey failed its check, or belongs to no account here.',
    todo: 'She can use another factor, and add the passkey anew. A passkey works only under the host name for which it was made.',
  }),
  recovery_code_invalid: {
    cause: '{user} gave a recovery code that is wrong or used.',
    todo: 'If she has none left, make sure who she is, and then remove her factors.',
  },
  ...forEach(['enrolment_exists', 'enrolments_full'], {
    cause: '{user} could not add another passkey.',
    todo: 'She can use one that she has, or remove one first.',
  }),
  method_unmet: {
    cause: '{user} did not sign in by a method that will do for {application}.',
    todo: "Give her a second factor, let users set one up under account, or lower what the application needs. If her IdP does check one, list its name for that under the IdP's methods.",
    fields: [
      'application:minimumMethod',
      'application:mfaRules',
      'realm:account.oneTimeCodes',
      'trustedIdp:methods',
    ],
    shows: ['identity'],
  },
  user_unknown: {
    cause: '{user} has no account in this realm.',
    todo: 'Add the account, or correct her name.',
    at: {
      trustedIdp: {
        cause: '{idp} vouched for somebody who has no local account, and its users need one.',
        todo: 'Add the account, or correct the rule that makes her username.',
        fields: ['trustedIdp:username', 'trustedIdp:federation'],
        shows: ['received'],
      },
    },
  },
  user_disabled: DISABLED,
};
