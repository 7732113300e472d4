import { Injectable } from '@nestjs/common';
import { DAY } from '../../base/text/time.js';
import type { Realm } from '../../realms/realm.js';
import { fileAccountId } from '../file.js';
import { isOfFormerUser, type OwnRecord, stampInFiles } from './own-record.js';
import { OwnRecords } from './own-records.js';

const KEPT_AFTER_LEAVING = 90 * DAY;

/** Keeps the own records of users in the files in step with those files. */
@Injectable()
export class FileReview {
  constructor(private readonly records: OwnRecords) {}

  /** Of these users, or else of all. It can be repeated. */
  async review(realm: Realm, names?: readonly string[]): Promise<void> {
    if (!(await this.records.areAnyIn(realm))) return;
    const write = (accountId: string): Promise<void> =>
      this.records.rewrite(realm, accountId, (own) => own && inStepWith(realm, own));
    if (names) for (const name of names) await write(fileAccountId(name));
    else
      for await (const own of this.records.ofFileUsers(realm))
        if (inStepWith(realm, own) !== own) await write(own.accountId);
  }

  /** An admin has deleted this user, or has made a new one of her name. */
  forget(realm: Realm, name: string): Promise<void> {
    return this.records.forget(realm, fileAccountId(name));
  }
}

function inStepWith(realm: Realm, own: OwnRecord): OwnRecord | undefined {
  const { leftAt, seenWith, password } = own;
  const stamp = stampInFiles(realm, own.username);
  if (stamp === undefined && leftAt === undefined) return { ...own, leftAt: Date.now() };
  if (stamp === undefined) return Date.now() < leftAt! + KEPT_AFTER_LEAVING ? own : undefined;
  if (isOfFormerUser(realm, own)) return undefined;
  if (stamp === seenWith && leftAt === undefined) return own;
  // A password that an admin has replaced must not come back with the hash that it stood in for.
  const kept = password?.inPlaceOf === stamp ? password : undefined;
  return { ...own, password: kept, seenWith: stamp, leftAt: undefined };
}
