import { Injectable } from '@nestjs/common';
import { Strategy } from 'passport-local';
import { Refusal } from '../../base/errors/refusal.js';
import type { MessageKey } from '../../base/languages/messages.js';
import type { Identity } from '../../claims/identity.js';
import { PASSWORD } from '../../claims/methods.js';
import { Accounts } from '../../directory/accounts.js';
import type { Realm } from '../../realms/realm.js';
import { type Visit, visitOf } from '../../realms/visit.js';
import type { Credential, CredentialKind, Field, Renewal, Shown } from '../credential.js';
import { NewPasswords } from './new-passwords.js';
import { PasswordCheck } from './password-check.js';

const USERNAME: Field = {
  id: 'username',
  name: 'username',
  label: 'password.username',
  attributes: {
    type: 'text',
    autocomplete: 'username',
    autocapitalize: 'none',
    spellcheck: 'false',
  },
};

const passwordField = (name: string, label: MessageKey, autocomplete: string): Field => ({
  id: name,
  name,
  label,
  attributes: { type: 'password', autocomplete },
});

const FIELDS = [USERNAME, passwordField('password', 'password.password', 'current-password')];

const RENEWAL: Renewal = {
  title: 'security.changePassword',
  form: {
    fields: [
      USERNAME,
      passwordField('password', 'renewal.current', 'current-password'),
      passwordField('newPassword', 'newPassword.label', 'new-password'),
      passwordField('newPasswordAgain', 'renewal.again', 'new-password'),
    ],
    submit: 'setPassword.submit',
  },
  follows: ({ code }, sent) =>
    code === 'password_expired' || (code !== 'password_unchangeable' && !!sent?.get('newPassword')),
};

/** A username and a password from the sign-in page. */
@Injectable()
class Password implements Credential {
  readonly name = 'password';
  readonly factor = PASSWORD;
  readonly form = { fields: FIELDS, submit: 'password.submit' } as const;
  readonly renewal = RENEWAL;
  readonly ifAbsent = 'credentials_invalid';
  readonly strategy: Strategy;

  constructor(
    private readonly accounts: Accounts,
    private readonly passwords: PasswordCheck,
  ) {
    this.strategy = new Strategy({ passReqToCallback: true }, (request, name, typed, done) => {
      this.identify(visitOf(request), name, typed).then((identity) => done(null, identity), done);
    });
  }

  isOffered(realm: Realm): boolean {
    return this.accounts.mayHavePasswords(realm);
  }

  private async identify(visit: Visit, name: string, typed: string): Promise<Identity> {
    const { newPassword, newPasswordAgain } = visit.request.body as Shown;
    if (!newPassword) return this.passwords.check(visit, name, typed);
    if (newPassword !== newPasswordAgain)
      throw new Refusal('password_unfit', 'the two new passwords differ', 'renewal.differ');
    return this.passwords.renew(visit, name, typed, newPassword);
  }
}

export const password: CredentialKind = {
  credential: Password,
  services: [PasswordCheck, NewPasswords],
};
