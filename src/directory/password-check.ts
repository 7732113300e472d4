import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import type { Identity } from '../claims/identity.js';
import { PASSWORD } from '../claims/methods.js';
import { Refusal } from '../errors/refusal.js';
import { usernameKey } from '../realms/schema/users.js';
import type { Visit } from '../realms/visit.js';
import { RateLimit } from '../store/rate-limit.js';
import { Store } from '../store/store.js';
import type { Account } from '../sts/accounts.js';
import { MINUTE } from '../text/time.js';
import { Directory, localIdentity } from './directory.js';

const WINDOW = 15 * MINUTE;
// Hashing runs on Node's four pool threads. Two stay free for files and DNS.
const HASHES_AT_ONCE = 2;
const MAX_WAITING = 500;

type Limit = readonly [setting: keyof Visit['realm']['limits'], key: string];

/** Every credential goes through here, and so through the same throttle. */
@Injectable()
export class PasswordCheck {
  private readonly failures: RateLimit;
  private readonly inTurn = pLimit(HASHES_AT_ONCE);

  constructor(
    private readonly directory: Directory,
    store: Store,
  ) {
    this.failures = new RateLimit(store, 'password-failures');
  }

  check(visit: Visit, username: string, password: string): Promise<Identity> {
    return this.checkUser(visit, username, () =>
      this.directory.authenticate(visit.realm, username, password),
    );
  }

  /** For proof that is derived from a user's shared secret. `fits` says whether it is from this one. */
  checkSecret(
    visit: Visit,
    username: string,
    fits: (secret: string) => boolean,
  ): Promise<Identity> {
    return this.checkUser(visit, username, () =>
      this.directory.authenticateBySecret(visit.realm, username, fits),
    );
  }

  /** For a token or a certificate, which names no user until it is checked. */
  checkNameless<T>(visit: Visit, attempt: () => T | Promise<T>): Promise<T> {
    return this.throttled(visit, [limitOnAddress(visit.address)], attempt);
  }

  private async checkUser(
    visit: Visit,
    username: string,
    attempt: () => Account | Promise<Account>,
  ): Promise<Identity> {
    if (this.inTurn.pendingCount >= MAX_WAITING)
      throw new Refusal('busy', 'too many passwords are waiting');
    const user = usernameKey(username);
    // An attempt that one limit stops is not counted against the later ones, so a single address
    // cannot lock a user out.
    const limits: Limit[] = [
      ['failuresPerUserAndAddress', `both ${visit.address} ${user}`],
      limitOnAddress(visit.address),
      ['failuresPerUser', `user ${user}`],
    ];
    const account = await this.inTurn(async () => {
      await this.checkAddressHasRoom(visit);
      return this.throttled(visit, limits, attempt);
    });
    return localIdentity(account.username, PASSWORD);
  }

  /** Counts nothing. Each new username makes a counter, so one address could fill the store. */
  private async checkAddressHasRoom({ realm, address }: Visit): Promise<void> {
    const [limit, key] = limitOnAddress(address);
    const room = { count: realm.limits[limit] - 1, per: WINDOW };
    if (!(await this.failures.spend(realm, key, room, 0))) throw reached(limit, address);
  }

  /** An attempt counts as a failure until it succeeds, so parallel guesses gain nothing. */
  private async throttled<T>(
    { realm, address }: Visit,
    limits: readonly Limit[],
    attempt: () => T | Promise<T>,
  ): Promise<T> {
    const counters = limits.map(([limit, key]) => ({
      limit,
      key,
      count: realm.limits[limit],
      per: WINDOW,
    }));
    for (const counter of counters) {
      if (await this.failures.spend(realm, counter.key, counter)) continue;
      throw reached(counter.limit, address);
    }
    const proved = await attempt();
    await Promise.all(counters.map((counter) => this.failures.refund(realm, counter.key, counter)));
    return proved;
  }
}

const limitOnAddress = (address: string): Limit => ['failuresPerAddress', `address ${address}`];

const reached = (limit: Limit[0], address: string): Refusal =>
  new Refusal('credentials_throttled', `limits.${limit} is reached, from ${address}`);
