import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { randomId } from '../../base/text/secrets.js';
import { orderedNow } from '../../base/time/instant.js';
import type { Realm } from '../../realms/realm.js';
import type { Account } from '../account.js';
import { type Enrolment, enrolmentStampOf, withoutLoneRecovery } from './enrolment.js';
import { type OwnRecord, withOwn } from './own-record.js';
import { OwnRecords } from './own-records.js';

export const MAX_ENROLMENTS = 20;
const MAX_WITHDRAWN = 20;

export type NewEnrolment = Omit<Enrolment, 'id' | 'addedAt' | 'usedAt'>;

/** What may be shown of an enrolment. */
export type ListedEnrolment = Pick<Enrolment, 'id' | 'factor' | 'name' | 'addedAt' | 'usedAt'>;

/** Changes the factors of a user of any directory. Each `account` is one that `Accounts` has just found. */
@Injectable()
export class Enrolments {
  constructor(private readonly records: OwnRecords) {}

  list({ enrolments }: Account): ListedEnrolment[] {
    return enrolments.map(({ id, factor, name, addedAt, usedAt }) => {
      return { id, factor, name, addedAt, usedAt };
    });
  }

  /**
   * Adds all of these at once. One without a `lookup` takes the place of the user's others of its
   * factor. It refuses if her factors are no longer those by which the caller judged her.
   */
  async add(realm: Realm, account: Account, fresh: readonly NewEnrolment[]): Promise<Enrolment[]> {
    const added = fresh.map((one) => ({ ...one, id: randomId(), addedAt: orderedNow() }));
    const isReplaced = (old: Enrolment): boolean =>
      fresh.some(({ factor, lookup }) => factor === old.factor && !lookup);
    await this.records.change(realm, account, (own) => {
      checkUnchanged(realm, account, own);
      const kept = without(account, own, isReplaced);
      if (
        kept.enrolments.some((old) => fresh.some(({ lookup }) => lookup && lookup === old.lookup))
      )
        throw new Refusal('enrolment_exists', `${account.username} has this credential already`);
      if (kept.enrolments.length + added.length > MAX_ENROLMENTS)
        throw new Refusal('enrolments_full', `a user may have ${MAX_ENROLMENTS} enrolments`);
      return { ...kept, enrolments: [...kept.enrolments, ...added] };
    });
    return added;
  }

  /** Says whether it is still there. `next` may refuse by throwing. */
  async update<Details>(
    realm: Realm,
    account: Account,
    id: string,
    next: (
      enrolment: Enrolment<Details>,
    ) => Pick<Enrolment<Details>, 'name' | 'usedAt' | 'details'>,
  ): Promise<boolean> {
    let isThere = false;
    await this.records.change(realm, account, (own) => {
      isThere = own.enrolments.some((one) => one.id === id);
      const enrolments = own.enrolments.map((one) =>
        one.id === id ? { ...one, ...next(one as Enrolment<Details>) } : one,
      );
      return isThere ? { ...own, enrolments } : undefined;
    });
    return isThere;
  }

  /** Says whether she had it. Her recovery codes go with her last other factor. */
  async remove(realm: Realm, account: Account, id: string): Promise<boolean> {
    const gone = account.enrolments.find((one) => one.id === id);
    if (!gone) return false;
    // An admin's secret may be hiding an earlier one of hers.
    const isGone = (one: Enrolment): boolean =>
      one.id === id || (!gone.lookup && one.factor === gone.factor);
    await this.records.change(realm, account, (own) => {
      const left = without(account, own, isGone);
      const hasGiven = account.enrolments.some((one) => !one.addedAt && !isGone(one));
      return hasGiven ? left : { ...left, enrolments: withoutLoneRecovery(left.enrolments) };
    });
    return true;
  }

  removeAll(realm: Realm, account: Account): Promise<void> {
    return this.records.change(realm, account, (own) =>
      account.enrolments.length + own.enrolments.length > 0
        ? without(account, own, () => true)
        : undefined,
    );
  }
}

/** A directory is not written to, so what it has given is noted as withdrawn. */
function without(account: Account, own: OwnRecord, isGone: (one: Enrolment) => boolean): OwnRecord {
  const given = account.enrolments.filter((one) => !one.addedAt && isGone(one));
  return {
    ...own,
    enrolments: own.enrolments.filter((one) => !isGone(one)),
    withdrawn: [...new Set([...own.withdrawn, ...given.map(enrolmentStampOf)])].slice(
      -MAX_WITHDRAWN,
    ),
  };
}

function checkUnchanged(realm: Realm, account: Account, own: OwnRecord): void {
  const given = { ...account, enrolments: account.enrolments.filter(({ addedAt }) => !addedAt) };
  const ids = ({ enrolments }: Account): string => enrolments.map(({ id }) => id).join();
  if (ids(withOwn(realm, given, own)) === ids(account)) return;
  throw new Refusal('login_required', `the factors of ${account.username} have just changed`);
}
