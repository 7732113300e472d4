import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { MessageKey } from '../../base/languages/messages.js';
import { valuesOf } from '../../claims/claims.js';
import type { Account } from '../../directory/account.js';
import { HashQueues } from '../../directory/hash-queues.js';
import { hashPassword } from '../../directory/password-hashes.js';
import type { Realm } from '../../realms/realm.js';
import { usernameKey } from '../../realms/schema/users.js';
import type { Visit } from '../../realms/visit.js';
import { isCommon, isMadeOf } from './guessable.js';

const MAX_LENGTH = 256;
const NAMING_CLAIMS = ['email', 'upn', 'name', 'givenName', 'surname'];

/** Judges a password that a user picks: by its length and how soon it is guessed, not its kinds of character. */
@Injectable()
export class NewPasswords {
  constructor(private readonly queues: HashQueues) {}

  /** Refuses with `password_unfit`, whose message says why. */
  async hashOf({ realm, address }: Visit, account: Account, password: string): Promise<string> {
    const { length } = Array.from(password.normalize('NFC'));
    if (length < realm.account.minimumPasswordLength) throw unfit('short', 'newPassword.tooShort');
    if (length > MAX_LENGTH) throw unfit('long', 'newPassword.tooLong');
    if (isMadeOf(password, namesOf(realm, account))) throw unfit('plain', 'newPassword.personal');
    if (await isCommon(password)) throw unfit('common', 'newPassword.common');
    const sources = [
      `realm ${realm.id}`,
      `address ${address}`,
      `user ${realm.id} ${usernameKey(account.username)}`,
    ];
    return this.queues.usual.run(sources, () => hashPassword(password));
  }
}

function namesOf(realm: Realm, { username, claims }: Account): string[] {
  const own = NAMING_CLAIMS.flatMap((claim) => valuesOf(claims, claim));
  return [username, ...own, realm.id, realm.name];
}

const unfit = (how: string, why: MessageKey): Refusal =>
  new Refusal('password_unfit', `the new password is too ${how}`, why);
