import { Injectable } from '@nestjs/common';
import { Strategy } from 'passport-local';
import { PASSWORD } from '../../claims/methods.js';
import { Accounts } from '../../directory/accounts.js';
import type { Realm } from '../../realms/realm.js';
import { visitOf } from '../../realms/visit.js';
import type { Credential, CredentialKind, Field } from '../credential.js';
import { NewPasswords } from './new-passwords.js';
import { PasswordCheck } from './password-check.js';

const FIELDS: readonly Field[] = [
  {
    id: 'username',
    name: 'username',
    label: 'password.username',
    attributes: {
      type: 'text',
      autocomplete: 'username',
      autocapitalize: 'none',
      spellcheck: 'false',
    },
  },
  {
    id: 'password',
    name: 'password',
    label: 'password.password',
    attributes: { type: 'password', autocomplete: 'current-password' },
  },
];

/** A username and a password from the sign-in page. */
@Injectable()
class Password implements Credential {
  readonly name = 'password';
  readonly factor = PASSWORD;
  readonly form = { fields: FIELDS, submit: 'password.submit' } as const;
  readonly ifAbsent = 'credentials_invalid';
  readonly strategy: Strategy;

  constructor(
    private readonly accounts: Accounts,
    passwords: PasswordCheck,
  ) {
    this.strategy = new Strategy({ passReqToCallback: true }, (request, name, typed, done) => {
      passwords.check(visitOf(request), name, typed).then((identity) => done(null, identity), done);
    });
  }

  isOffered(realm: Realm): boolean {
    return this.accounts.mayHavePasswords(realm);
  }
}

export const password: CredentialKind = {
  credential: Password,
  services: [PasswordCheck, NewPasswords],
};
