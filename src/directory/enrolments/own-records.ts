import { Injectable } from '@nestjs/common';
import { DurableRecords, writePlanned } from '../../base/durable/durable-records.js';
import { type Change, Durable, MAX_PAGE } from '../../base/durable/durable.js';
import { isDatabaseOutage, Refusal } from '../../base/errors/refusal.js';
import type { Owner } from '../../base/store/records.js';
import { digest } from '../../base/text/secrets.js';
import { SECOND } from '../../base/text/time.js';
import type { Realm } from '../../realms/realm.js';
import { isSelfService } from '../../realms/schema/account.js';
import type { AccountHead } from '../account.js';
import { FILE_ACCOUNT } from '../file.js';
import { isOfFormerUser, type OwnRecord, stampInFiles } from './own-record.js';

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
    if (!isSelfService(realm) && !(await this.mayBeIn(realm, afresh))) return undefined;
    const own = (await this.records.get(realm, keyOf(accountId)))?.value;
    if (own) this.seen.set(realm.id, true);
    return own && isOfFormerUser(realm, own) ? undefined : own;
  }

  /** Asks the database, unless it knows that there are. */
  async areAnyIn(realm: Owner): Promise<boolean> {
    if (this.areIn(realm)) return true;
    const { items } = await this.records.list(realm, { limit: 1 });
    if (!this.areIn(realm)) this.seen.set(realm.id, items.length > 0 || performance.now());
    return this.areIn(realm);
  }

  async withLookup(realm: Realm, lookup: string): Promise<OwnRecord | undefined> {
    const owner = await this.owners.get(realm, digest(lookup));
    return owner && this.of(realm, owner.value);
  }

  /** `next` is asked again if another write came between. Giving nothing writes nothing. */
  change(
    realm: Realm,
    { id: accountId, username }: AccountHead,
    next: (own: OwnRecord) => OwnRecord | undefined,
  ): Promise<void> {
    const seenWith = accountId.startsWith(FILE_ACCOUNT) ? stampInFiles(realm, username) : undefined;
    return this.rewrite(realm, accountId, (stored) => {
      const hers = stored && isOfFormerUser(realm, stored) ? undefined : stored;
      const head = { accountId, username, seenWith, leftAt: undefined };
      return next({ enrolments: [], withdrawn: [], ...hers, ...head }) ?? stored;
    });
  }

  forget(realm: Owner, accountId: string): Promise<void> {
    return this.rewrite(realm, accountId, () => undefined);
  }

  /** Nothing stands for no record, and giving back the same one writes nothing. */
  async rewrite(
    realm: Owner,
    accountId: string,
    next: (stored: OwnRecord | undefined) => OwnRecord | undefined,
  ): Promise<void> {
    const key = keyOf(accountId);
    await writePlanned(this.durable, realm, async () => {
      const seen = await this.records.get(realm, key);
      const own = next(seen?.value);
      if (own === seen?.value) return [];
      if (own) this.seen.set(realm.id, true);
      const owners = await this.changesToOwners(realm, seen?.value, own);
      if (!own) return [this.records.removing(seen!), ...owners];
      return [seen ? this.records.replacing(seen, own) : this.records.adding(key, own), ...owners];
    });
  }

  async *ofFileUsers(realm: Owner): AsyncGenerator<OwnRecord> {
    let after: string | undefined;
    do {
      const page = await this.records.list(realm, { prefix: FILE_ACCOUNT, after, limit: MAX_PAGE });
      yield* page.items.map(({ value }) => value);
      after = page.next;
    } while (after !== undefined);
  }

  private async mayBeIn(realm: Owner, afresh: boolean): Promise<boolean> {
    const seen = this.seen.get(realm.id) ?? -Infinity;
    if (seen !== true && !afresh && performance.now() < seen + NONE_FOR) return false;
    try {
      return await this.areAnyIn(realm);
    } catch (error) {
      if (!isDatabaseOutage(error)) throw error;
      return false;
    }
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
