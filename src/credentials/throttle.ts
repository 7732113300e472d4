import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import type { Code } from '../base/errors/codes.js';
import { Refusal } from '../base/errors/refusal.js';
import { Store } from '../base/store/store.js';
import { SECOND } from '../base/text/time.js';
import type { AccountHead } from '../directory/account.js';
import type { GuessLimit } from '../directory/directory-entry.js';
import { usernameKey } from '../realms/schema/users.js';
import type { Visit } from '../realms/visit.js';
import { FailureCounts, type Limit } from './failure-counts.js';

const PATIENCE = 10 * SECOND;
const LONGEST_PAUSE = 250;

/** An outage says nothing of the credential, and a used code and an expired password are right ones. */
const NO_GUESS: readonly Code[] = [
  'credentials_unchecked',
  'store_unavailable',
  'database_unavailable',
  'busy',
  'totp_used',
  'password_expired',
  'password_unchangeable',
  'password_unfit',
];

/** It has failed if it throws, or if it finds nobody. */
type Attempt<T> = () => T | Promise<T>;

/** Whose secret is being guessed. */
export interface Target {
  readonly name: string;
  /** Changes with the secret, where that can be told. A new secret then ends a lockout. */
  readonly stamp?: string;
  /** Her username, once a directory has found her under this other name. */
  readonly foundAs?: () => string | undefined;
  /** A queue in which the check waits before it counts as under way. */
  readonly inTurn?: <T>(check: () => Promise<T>) => Promise<T>;
}

/** Limits wrong guesses at any credential, across all nodes. Right ones never count. */
@Injectable()
export class Throttle {
  private readonly firstFactors: FailureCounts;
  private readonly secondFactors: FailureCounts;

  constructor(store: Store) {
    this.firstFactors = new FailureCounts(store, 'password-failures');
    this.secondFactors = new FailureCounts(store, 'totp-failures');
  }

  /** For a guess under a name. One address cannot lock a user out. */
  async byName<T>(visit: Visit, target: Target, attempt: Attempt<T>): Promise<T> {
    // Each new name makes a counter, so one address could fill the store.
    await this.firstFactors.roomIn(visit, limitOnAddress(visit));
    const limits = [...limitsOnName(visit, target), limitOnAddress(visit)];
    return counting(this.firstFactors, visit, limits, attempt, target.inTurn);
  }

  /** Within `byName`, where the name has turned out to be another spelling of this one. */
  byOwnName<T>(visit: Visit, target: Target, attempt: Attempt<T>): Promise<T> {
    return counting(this.firstFactors, visit, limitsOnName(visit, target), attempt, target.inTurn);
  }

  /**
   * Within `byName`, for a directory that locks accounts. Its own count decides, and ours where it tells
   * none. The last guess is kept for an address that has made no wrong one.
   */
  belowLockout<T>(
    visit: Visit,
    { id, passwordStamp: stamp }: AccountHead,
    limit: GuessLimit,
    attempt: Attempt<T>,
  ): Promise<T> {
    const { most, window } = limit;
    const left = async (ours: number): Promise<number> => most - ((await limit.counted()) ?? ours);
    const leftHere = async (ours: number): Promise<number> =>
      ours > 0 && most > 2 ? (await left(ours)) - 1 : most;
    const limits: Limit[] = [
      {
        setting: 'failuresPerUser',
        key: `entry ${id}`,
        stamp,
        ofDirectory: { window, room: left },
      },
      {
        setting: 'failuresPerUserAndAddress',
        key: `entry at ${visit.address} ${id}`,
        stamp,
        ofDirectory: { window, room: leftHere },
      },
    ];
    return counting(this.firstFactors, visit, limits, attempt);
  }

  /** For a token, a ticket or a certificate, which names no user until it is checked. */
  byAddress<T>(visit: Visit, attempt: Attempt<T>): Promise<T> {
    return counting(this.firstFactors, visit, [limitOnAddress(visit)], attempt);
  }

  /** Only one who has the first factor gets this far, so guesses count from wherever they come. */
  afterFirstFactor<T>(visit: Visit, { name, stamp }: Target, attempt: Attempt<T>): Promise<T> {
    const limit: Limit = {
      setting: 'wrongCodesPerUser',
      key: usernameKey(name),
      stamp,
      whose: () => name,
    };
    return counting(this.secondFactors, visit, [limit], attempt);
  }
}

/**
 * No more attempts run at once than may still fail, so parallel guesses gain nothing. The others
 * wait to see how those end.
 */
async function counting<T>(
  counts: FailureCounts,
  visit: Visit,
  limits: readonly Limit[],
  attempt: Attempt<T>,
  inTurn: Target['inTurn'] = (check) => check(),
): Promise<T> {
  await counts.checkBudget(visit);
  const giveUpAt = performance.now() + PATIENCE;
  for (let pause = 10; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
    const outcome = await inTurn(() => ifRoom(counts, visit, limits, attempt));
    if (outcome) return outcome.proved;
    if (performance.now() > giveUpAt)
      throw new Refusal('busy', 'too many checks of one credential are under way');
    await sleep(Math.random() * pause);
  }
}

/**
 * Failures are read after a check has begun, and counted before it ends. So each other check is
 * seen as under way, or as failed, or both.
 */
async function ifRoom<T>(
  counts: FailureCounts,
  visit: Visit,
  limits: readonly Limit[],
  attempt: Attempt<T>,
): Promise<{ proved: T } | undefined> {
  const begun = limits.map((limit) => ({ limit, underWay: counts.begin(visit, limit) }));
  let hasFailed = false;
  try {
    const haveRoom = await Promise.all(
      begun.map(
        async ({ limit, underWay }) => (await underWay) <= (await counts.roomIn(visit, limit)),
      ),
    );
    if (haveRoom.includes(false)) return undefined;
    hasFailed = true;
    const proved = await attempt();
    hasFailed = !proved;
    return { proved };
  } catch (error) {
    if (error instanceof Refusal && NO_GUESS.includes(error.code)) hasFailed = false;
    throw error;
  } finally {
    if (hasFailed) await Promise.all(limits.map((limit) => counts.countFailure(visit, limit)));
    // What cannot be ended now expires soon.
    await Promise.allSettled(
      begun.map(({ limit, underWay }) => underWay.then(() => counts.end(visit, limit))),
    );
  }
}

function limitOnAddress({ address }: Visit): Limit {
  return { setting: 'failuresPerAddress', key: `address ${address}` };
}

function limitsOnName({ address }: Visit, { name, stamp, foundAs }: Target): Limit[] {
  const hers = { stamp, whose: () => foundAs?.() ?? name };
  return [
    {
      setting: 'failuresPerUserAndAddress',
      key: `both ${address} ${usernameKey(name)}`,
      address,
      ...hers,
    },
    { setting: 'failuresPerUser', key: `user ${usernameKey(name)}`, ...hers },
  ];
}
