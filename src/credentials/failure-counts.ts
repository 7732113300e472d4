import { Refusal } from '../base/errors/refusal.js';
import { RateLimit } from '../base/store/rate-limit.js';
import type { Store } from '../base/store/store.js';
import { SECOND } from '../base/text/time.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { FAILURE_WINDOW, Lockouts } from './lockouts.js';

/** What a node leaves behind when it dies in mid-check is forgotten after this. */
const UNDER_WAY_FOR = 30 * SECOND;

export interface Limit {
  readonly setting: keyof Realm['limits'];
  readonly key: string;
  /** Changes with the secret that is being guessed, and so gives a new secret a new count. */
  readonly stamp?: string;
  /** The user whom it locks out. Asked after the attempt, which may have found her own name. */
  readonly whose?: () => string;
  /** Where it locks her out at one address only. */
  readonly address?: string;
  /** In the place of the setting, where a directory would lock the account sooner. */
  readonly ofDirectory?: { readonly window: number; room(failures: number): Promise<number> };
}

const stampedKey = ({ key, stamp }: Limit): string =>
  stamp === undefined ? key : `${key}\n${stamp}`;

/** One kind of credential's failures, and its checks that are under way and may yet fail. */
export class FailureCounts {
  private readonly failures: RateLimit;
  private readonly underWay: RateLimit;
  private readonly lockouts: Lockouts;

  constructor(store: Store, name: string) {
    this.lockouts = new Lockouts(store);
    this.failures = new RateLimit(store, name);
    this.underWay = new RateLimit(store, `${name}-under-way`);
  }

  checkBudget({ realm }: Visit): Promise<void> {
    return this.failures.checkBudget(realm);
  }

  /** How many more failures the limit allows. Throws if it allows none. */
  async roomIn({ realm, address }: Visit, limit: Limit): Promise<number> {
    // Release 0.1 counts without the stamp.
    const keys = [...new Set([stampedKey(limit), limit.key])];
    const counts = await Promise.all(keys.map((key) => this.failures.count(realm, key)));
    const failures = counts.reduce((sum, count) => sum + count);
    const room =
      (await limit.ofDirectory?.room(failures)) ?? realm.limits[limit.setting] - failures;
    if (room > 0) return room;
    const reached = limit.ofDirectory
      ? "the limit below the directory's lock-out"
      : `limits.${limit.setting}`;
    const detail = `${reached} is reached, from ${address}`;
    throw new Refusal('credentials_throttled', detail);
  }

  /** Gives the number of checks under way, this one among them. */
  begin({ realm }: Visit, limit: Limit): Promise<number> {
    return this.underWay.add(realm, stampedKey(limit), 1, UNDER_WAY_FOR);
  }

  /** A full store must not make guessing free. */
  async countFailure({ realm }: Visit, limit: Limit): Promise<void> {
    const { setting, stamp, address, whose } = limit;
    const key = stampedKey(limit);
    const window = limit.ofDirectory?.window ?? FAILURE_WINDOW;
    const count = await this.failures.add(realm, key, 1, window, { isVital: true });
    if (!whose || count < realm.limits[setting]) return;
    const counter = this.failures.key(realm, key);
    await this.lockouts.note(realm, whose(), { setting, address, stamp, counter });
  }

  async end({ realm }: Visit, limit: Limit): Promise<void> {
    const add = (amount: number): Promise<number> =>
      this.underWay.add(realm, stampedKey(limit), amount, UNDER_WAY_FOR);
    // Below zero, the count had expired since the check began.
    if ((await add(-1)) < 0) await add(1);
  }
}
