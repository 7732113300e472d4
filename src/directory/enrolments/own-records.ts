import { Injectable } from '@nestjs/common';
import { DurableRecords, writePlanned } from '../../base/durable/durable-records.js';
import { type Change, Durable, MAX_PAGE } from '../../base/durable/durable.js';
import { isDatabaseOutage, Refusal } from '../../base/errors/refusal.js';
import type { Owner } from '../../base/store/records.js';
import { digest } from '../../base/text/secrets.js';
import { SECOND } from '../../base/text/time.js';
import type { Realm } from '../../realms/realm.js';
import { isSelfService } from '../../realms/schema/account.js';
import { usernameKey } from '../../realms/schema/users.js';
import type { AccountHead } from '../account.js';
import { FILE_ACCOUNT } from '../file.js';
import type { OwnRecord } from './own-record.js';

/** How long a node believes that a realm has no such record at all. */
const NONE_FOR = SECOND;

/** The records of users in the files can be listed apart. */
const keyOf = (accountId: string): string =>
  (accountId.startsWith(FILE_ACCOUNT) ? FILE_ACCOUNT : '') + digest(accountId);

const lookupsIn = (own?: OwnRecord): string[] =>
  own?.enrolments.flatMap(({ lookup }) => (lookup ? digest(lookup) : [])) ?? [];

/** Each user's own record, in the durable records, by the id of her account. */
@Injectable()
export class OwnRecords {
  private readonly records: DurableRecords<OwnRecord>;
  /** The account's id, by the digest of an enrolment's `lookup`. */
  private readonly owners: DurableRecords<string>;
  /** By realm: that it has records, or when it was last seen to have none. */
  private readonly seen = new Map<string, true | number>();

  constructor(private readonly durable: Durable) {
    this.records = new DurableRecords(durable, { name: 'own-record', version: 1 });
    this.owners = new DurableRecords(durable, { name: 'enrolment-owner', version: 1 });
  }

  /** As far as this node has seen. */
  areIn(realm: Owner): boolean {
    return this.seen.get(realm.id) === true;
  }

  /**
   * Records count whatever the realm's settings are today, so that a rollback of those brings back
   * no old password. Only a realm that lets users make none, and has none, does without the database.
   */
  async of(
    realm: Realm,
    accountId: string,
    { afresh = false } = {},
  ): Promise<OwnRecord | undefined> {
    if (!isSelfService(realm) && !(await this.lookForAny(realm, afresh))) return undefined;
    const own = (await this.records.get(realm, keyOf(accountId)))?.value;
    if (own) this.seen.set(realm.id, true);
    return own;
  }

  async lookForAny(realm: Owner, afresh = false): Promise<boolean> {
    const seen = this.seen.get(realm.id) ?? -Infinity;
    if (seen === true) return true;
    if (!afresh && performance.now() < seen + NONE_FOR) return false;
    try {
      const { items } = await this.records.list(realm, { limit: 1 });
      if (!this.areIn(realm)) this.seen.set(realm.id, items.length > 0 || performance.now());
    } catch (error) {
      if (!isDatabaseOutage(error)) throw error;
    }
    return this.areIn(realm);
  }

  async withLookup(realm: Realm, lookup: string): Promise<OwnRecord | undefined> {
    const owner = await this.owners.get(realm, digest(lookup));
    return owner && this.of(realm, owner.value);
  }

  /** `next` is asked again if another write came between. Giving nothing writes nothing. */
  async change(
    realm: Owner,
    { id: accountId, username }: AccountHead,
    next: (own: OwnRecord) => OwnRecord | undefined,
  ): Promise<void> {
    const key = keyOf(accountId);
    const hasWritten = await writePlanned(this.durable, realm, async () => {
      const seen = await this.records.get(realm, key);
      const own = next({ enrolments: [], withdrawn: [], ...seen?.value, accountId, username });
      if (!own) return [];
      const record = seen ? this.records.replacing(seen, own) : this.records.adding(key, own);
      return [record, ...(await this.changesToOwners(realm, seen?.value, own))];
    });
    if (hasWritten) this.seen.set(realm.id, true);
  }

  async forget(realm: Owner, accountId: string): Promise<void> {
    await writePlanned(this.durable, realm, async () => {
      const seen = await this.records.get(realm, keyOf(accountId));
      if (!seen) return [];
      return [this.records.removing(seen), ...(await this.changesToOwners(realm, seen.value))];
    });
  }

  /** A user in the files has no id but her name, which another may be given. */
  forgetInFiles(realm: Owner, username: string): Promise<void> {
    return this.forget(realm, FILE_ACCOUNT + usernameKey(username));
  }

  /** Forgets those who have left the files while nothing was watching. */
  async forgetStrays(realm: Realm): Promise<void> {
    let after: string | undefined;
    do {
      const page = await this.records.list(realm, { prefix: FILE_ACCOUNT, after, limit: MAX_PAGE });
      for (const { value } of page.items)
        if (!realm.users.has(usernameKey(value.username)))
          await this.forget(realm, value.accountId);
      after = page.next;
    } while (after !== undefined);
  }

  private async changesToOwners(realm: Owner, was?: OwnRecord, is?: OwnRecord): Promise<Change[]> {
    const [before, after] = [lookupsIn(was), lookupsIn(is)];
    const changes: Change[] = [];
    for (const id of before.filter((one) => !after.includes(one))) {
      const seen = await this.owners.get(realm, id);
      if (seen) changes.push(this.owners.removing(seen));
    }
    for (const id of after.filter((one) => !before.includes(one))) {
      if (await this.owners.get(realm, id))
        throw new Refusal('enrolment_exists', 'another account has this credential');
      changes.push(this.owners.adding(id, is!.accountId));
    }
    return changes;
  }
}
