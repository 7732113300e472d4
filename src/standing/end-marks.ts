import { Injectable } from '@nestjs/common';
import { type Owner, Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { DAY } from '../base/text/time.js';
import type { Realm } from '../realms/realm.js';
import { type Holder, holderKey } from './holder.js';
import {
  EMPTY_SHEET,
  type Ending,
  type Extent,
  isKnownTo,
  type Mark,
  markOn,
  placeOf,
  type Sheet,
  withEnding,
  withMark,
} from './mark-sheet.js';

/** Nothing that a mark has ended may outlive it, and consents last longest by default. */
export const CONSENT_LIFETIME = 180 * DAY;

/** Something that is being used, and that an ending may have reached. */
export interface Held {
  readonly since: number;
  /** The least extent that ends it. */
  readonly endedWith: Extent;
}

export type HasEnded = (holders: Holder[], held: Held) => Promise<boolean>;

/**
 * Remembers when each user's, application's and IdP's access was last ended. Every use is compared
 * with these marks, so what has ended stays ended: also where a request was under way at the time,
 * and whatever a realm's files say later.
 */
@Injectable()
export class EndMarks {
  private readonly records: Records<Sheet>;
  /** By realm and holder: endings that count on this node already, and that the store lacks yet. */
  private readonly expected = new Map<string, Map<string, Ending[]>>();
  /** By realm: how to find more of those, until that has been done. */
  private readonly unlearnt = new Map<string, () => Promise<void>>();

  constructor(store: Store) {
    this.records = new Records(store, {
      name: 'ended',
      version: 1,
      payer: () => 'realm',
      isVital: true,
    });
  }

  /** The first of these holders whose access has been ended since. */
  async firstEnded(realm: Owner, holders: Holder[], held: Held): Promise<Holder | undefined> {
    await this.unlearnt.get(realm.id)?.();
    const marks = await Promise.all(holders.map((holder) => this.markOf(realm, holder)));
    return holders.find((_, index) => hasReached(marks[index], held));
  }

  /** For judging many things in one request. It reads each holder's mark only once. */
  async snapshot(realm: Owner): Promise<HasEnded> {
    await this.unlearnt.get(realm.id)?.();
    const known = new Map<string, Promise<Mark>>();
    const markOf = (holder: Holder): Promise<Mark> => {
      const mark = known.get(holderKey(holder)) ?? this.markOf(realm, holder);
      known.set(holderKey(holder), mark);
      return mark;
    };
    return async (holders, held) =>
      (await Promise.all(holders.map(markOf))).some((mark) => hasReached(mark, held));
  }

  /** Makes an ending count at once, until `write` has stored it. */
  expect(realm: Owner, ending: Ending): void {
    this.setExpected(realm, ending.holder, [...this.expectedOf(realm, ending.holder), ending]);
  }

  /** Nothing in the realm is judged until `find` has succeeded once. The result has it tried. */
  learnFirst(realm: Owner, find: () => Promise<readonly Ending[]>): () => Promise<void> {
    let attempt: Promise<void> | undefined;
    const learn = async (): Promise<void> => {
      for (const ending of await find()) this.expect(realm, ending);
      this.unlearnt.delete(realm.id);
    };
    const retry = (error: unknown): never => {
      attempt = undefined;
      throw error;
    };
    const once = (): Promise<void> => (attempt ??= learn().catch(retry));
    this.unlearnt.set(realm.id, once);
    return once;
  }

  /** Says false if another node has already acted on the same change. */
  async write(realm: Realm, ending: Ending): Promise<boolean> {
    const { sheet: id, name } = placeOf(ending.holder);
    const ttl = lifetimeIn(realm);
    let [isNew, until] = [true, Date.now() + ttl];
    const marked = (sheet: Sheet): Sheet => {
      isNew = !isKnownTo(markOn(sheet, name), ending);
      const next = withMark(sheet, ending, Date.now() + ttl);
      until = Math.max(...next.marks.map((mark) => mark.until));
      return next;
    };
    while (!(await this.records.update(realm, id, marked)))
      if (await this.records.add(realm, id, marked(EMPTY_SHEET), ttl)) break;
    await this.records.expire(realm, id, until - Date.now());

    const left = this.expectedOf(realm, ending.holder).filter((other) => other !== ending);
    this.setExpected(realm, ending.holder, left);
    return isNew;
  }

  private async markOf(realm: Owner, holder: Holder): Promise<Mark> {
    // Taken first, for `write` may finish while the store is being read.
    const expected = this.expectedOf(realm, holder);
    const { sheet, name } = placeOf(holder);
    const stored = markOn((await this.records.get(realm, sheet)) ?? EMPTY_SHEET, name);
    return expected.reduce(withEnding, stored);
  }

  private expectedOf(realm: Owner, holder: Holder): Ending[] {
    return this.expected.get(realm.id)?.get(holderKey(holder)) ?? [];
  }

  private setExpected(realm: Owner, holder: Holder, endings: Ending[]): void {
    const ofRealm = this.expected.get(realm.id) ?? new Map<string, Ending[]>();
    if (endings.length > 0) ofRealm.set(holderKey(holder), endings);
    else ofRealm.delete(holderKey(holder));
    if (ofRealm.size > 0) this.expected.set(realm.id, ofRealm);
    else this.expected.delete(realm.id);
  }
}

function hasReached(mark: Mark | undefined, { since, endedWith }: Held): boolean {
  return since < (mark?.at[endedWith] ?? 0);
}

function lifetimeIn({ sessions, longestTokenLifetime, longestOfflineLifetime }: Realm): number {
  const ofSignIns = 2 * sessions.lifetime + longestTokenLifetime;
  return Math.max(CONSENT_LIFETIME, ofSignIns, longestOfflineLifetime) + DAY;
}
