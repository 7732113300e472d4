import { Injectable } from '@nestjs/common';
import { keyOf } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { MINUTE } from '../base/text/time.js';
import type { Account } from '../directory/account.js';
import { enrolmentStampOf } from '../directory/enrolments/enrolment.js';
import type { Realm } from '../realms/realm.js';
import { usernameKey } from '../realms/schema/users.js';

/** How long failures count, from the first. */
export const FAILURE_WINDOW = 15 * MINUTE;

/** Far more than the default limits let one user have. */
const MOST_READ = 1000;

/** A count of wrong guesses at one user's secret that has reached its limit. */
export interface Lockout {
  readonly setting: keyof Realm['limits'];
  /** Absent where it holds for every address. */
  readonly address?: string;
  /** Of the secret that was guessed at. */
  readonly stamp?: string;
  /** The count's key in the store, which holds no name. */
  readonly counter: string;
}

/** Lists each user's lock-outs, since nobody could find their counts without knowing the addresses. */
@Injectable()
export class Lockouts {
  constructor(private readonly store: Store) {}

  /** The count is what locks her out, so it holds even if this fails. */
  async note(realm: Realm, name: string, lockout: Lockout): Promise<void> {
    const member = JSON.stringify(lockout);
    await this.store.enlist(listKey(realm, name), member, FAILURE_WINDOW).catch(() => undefined);
  }

  /** Those that are in force. A new secret has a count of its own. */
  async of(realm: Realm, account: Account): Promise<Lockout[]> {
    const stamps = [undefined, account.passwordStamp, ...account.enrolments.map(enrolmentStampOf)];
    const all = await this.listed(realm, account);
    const counts = await Promise.all(all.map(({ counter }) => this.store.get(counter)));
    return all.filter(
      ({ setting, stamp }, at) =>
        stamps.includes(stamp) && Number(counts[at]) >= realm.limits[setting],
    );
  }

  /** Says how many were in force. An address that has failed too often under any names stays shut out. */
  async lift(realm: Realm, account: Account): Promise<number> {
    const inForce = await this.of(realm, account);
    const all = await this.listed(realm, account);
    await Promise.all(all.map(({ counter }) => this.store.take(counter)));
    return inForce.length;
  }

  private async listed(realm: Realm, { username }: Account): Promise<Lockout[]> {
    const members = await this.store.listed(listKey(realm, username), MOST_READ);
    return members.map((member) => JSON.parse(member) as Lockout);
  }
}

// A list holds bare members, so the version of its format is in its key.
const listKey = (realm: Realm, name: string): string =>
  keyOf(realm, 'lockouts.v1', usernameKey(name));
