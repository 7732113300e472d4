import { Injectable } from '@nestjs/common';
import { Refusal } from '../errors/refusal.js';
import type { Realm } from '../realms/realm.js';
import { type User, usernameKey } from '../realms/schema/users.js';
import { type Account, Accounts } from '../sts/accounts.js';
import { passwordMatches } from './passwords.js';

/** A realm's local users. */
@Injectable()
export class Directory extends Accounts {
  async find(realm: Realm, username: string): Promise<Account | undefined> {
    const user = realm.users.get(usernameKey(username));
    return user && accountOf(user);
  }

  takesPasswords(realm: Realm): boolean {
    return anyPasswordHash(realm) !== undefined;
  }

  /** An unknown user costs the same hashing as a known one, and gets the same public answer. */
  async authenticate(realm: Realm, username: string, password: string): Promise<Account> {
    const user = realm.users.get(usernameKey(username));
    const hash = user?.password ?? anyPasswordHash(realm);
    const matches = hash !== undefined && (await passwordMatches(hash, password));
    // What was typed is not logged for an unknown user: it may be a password in the wrong field.
    if (!user?.password) throw invalid('there is no such user with a password');
    if (!matches) throw invalid(`wrong password for ${user.username}`);
    if (!user.enabled) throw invalid(`the user ${user.username} is disabled`);
    return accountOf(user);
  }
}

const invalid = (detail: string): Refusal => new Refusal('credentials_invalid', detail);

function accountOf({ username, enabled, claims }: User): Account {
  return { username, enabled, claims: { username: [username], ...claims } };
}

function anyPasswordHash({ users }: Realm): string | undefined {
  for (const { password } of users.values()) if (password) return password;
  return undefined;
}
