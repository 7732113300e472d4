import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { MemoryStore } from '../base/store/memory-store.js';
import { keyOf, type Owner, Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { digest, randomId } from '../base/text/secrets.js';
import type { Realm } from '../realms/realm.js';
import { CONSENT_LIFETIME } from './end-marks.js';
import { type Holder, holderKey } from './holder.js';

export type HoldingKind = 'session' | 'grant' | 'offline grant';

/** The owner of one kind of record. */
export interface Keeper {
  /** Ends one, unless it began at `before` or later. Nothing if it is gone, or stays. */
  end(realm: Realm, id: string, before: number): Promise<Ended | undefined>;
  /** Lists those that a release without this index has stored. */
  listEarlier(realm: Realm): Promise<void>;
}

/** The peers of something that has ended, by whether they have confirmed a notice. */
export interface Ended {
  readonly told: readonly string[];
  readonly notTold: readonly string[];
  readonly idpsNotTold: readonly string[];
}

export interface Holding {
  readonly kind: HoldingKind;
  readonly id: string;
  readonly ttl: number;
}

const PAGE = 500;
const CANDIDATES = 100;
const MOST_ENDED_AT_ONCE = 10;
const GROUP_LENGTH = 4;

/** Of a user's oldest, the largest group gives way. So a client that runs wild ends only its own grants. */
export const newIdInGroup = (group: string): string =>
  digest(group).slice(0, GROUP_LENGTH) + randomId();

/** An index of the sessions and grants of each user, and of the sessions of each peer. */
@Injectable()
export class Holdings {
  private readonly keepers = new Map<HoldingKind, Keeper>();
  /** Present once a realm's earlier records have been listed. */
  private readonly complete: Records<true>;

  constructor(private readonly store: Store) {
    this.complete = new Records(store, {
      name: 'holdings-complete',
      version: 1,
      payer: () => 'realm',
      isVital: true,
    });
  }

  keptBy(kind: HoldingKind, keeper: Keeper): void {
    this.keepers.set(kind, keeper);
  }

  /**
   * Lists something, and then has `write` store it, so nothing is ever stored unlisted. A user who
   * now has too many loses an old one.
   */
  async add(
    realm: Realm,
    holders: readonly Holder[],
    { kind, id, ttl }: Holding,
    write?: () => Promise<void>,
  ): Promise<void> {
    const counts = await Promise.all(
      holders.map((holder) => this.store.enlist(listKey(realm, holder, kind), id, ttl)),
    );
    try {
      await write?.();
    } catch (error) {
      // Lists have no budget of their own, so what a budget has refused must not stay on them.
      if (error instanceof Refusal && error.status === 429)
        await Promise.allSettled(holders.map((holder) => this.remove(realm, holder, kind, id)));
      throw error;
    }
    for (const [at, holder] of holders.entries()) {
      const surplus = Math.min(counts[at]! - boundOf(realm, holder, kind), MOST_ENDED_AT_ONCE);
      if (surplus <= 0) continue;
      const oldest = await this.store.listed(listKey(realm, holder, kind), CANDIDATES);
      const others = oldest.filter((one) => one !== id);
      for (const other of largestGroupOf(others).slice(0, surplus))
        await this.end(realm, holder, kind, other, Infinity);
    }
  }

  /** Of many callers, at most one gets `true`. */
  remove(realm: Realm, holder: Holder, kind: HoldingKind, id: string): Promise<boolean> {
    return this.store.delist(listKey(realm, holder, kind), id);
  }

  /** Some of these may have ended. */
  async of(realm: Realm, holder: Holder, kind: HoldingKind): Promise<string[]> {
    await this.listEarlier(realm);
    const key = listKey(realm, holder, kind);
    const ids = new Set<string>();
    for (let skip = 0; ; skip += PAGE / 2) {
      // Pages overlap, so that members which leave meanwhile do not shift others out of sight.
      const page = await this.store.listed(key, PAGE, skip);
      for (const id of page) ids.add(id);
      if (page.length < PAGE) return [...ids];
    }
  }

  async end(
    realm: Realm,
    holder: Holder,
    kind: HoldingKind,
    id: string,
    before: number,
  ): Promise<Ended | undefined> {
    const ended = await this.keepers.get(kind)?.end(realm, id, before);
    if (ended || before === Infinity) await this.remove(realm, holder, kind, id);
    return ended;
  }

  private async listEarlier(realm: Realm): Promise<void> {
    if (this.store instanceof MemoryStore || (await this.complete.get(realm, ''))) return;
    for (const keeper of new Set(this.keepers.values())) await keeper.listEarlier(realm);
    await this.complete.set(realm, '', true, CONSENT_LIFETIME);
  }
}

/** Of equals, that with the oldest member. */
function largestGroupOf(ids: readonly string[]): string[] {
  const groups = new Map<string, string[]>();
  for (const id of ids) {
    const name = id.slice(0, GROUP_LENGTH);
    groups.set(name, [...(groups.get(name) ?? []), id]);
  }
  return [...groups.values()].reduce((most, one) => (one.length > most.length ? one : most), []);
}

// A list holds bare ids, so the version of its format is in its key.
function listKey(realm: Owner, holder: Holder, kind: HoldingKind): string {
  return keyOf(realm, 'holdings.v1', `${kind} ${holderKey(holder)}`);
}

function boundOf({ limits }: Realm, holder: Holder, kind: HoldingKind): number {
  if (holder.kind !== 'user') return Infinity;
  return kind === 'session' ? limits.sessionsPerUser : limits.grantsPerUser;
}
