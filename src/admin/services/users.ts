import { Injectable } from '@nestjs/common';
import { isDatabaseOutage } from '../../base/errors/refusal.js';
import type { Batch } from '../../base/store/store.js';
import { mapInSlices } from '../../base/time/slices.js';
import { withShortNames } from '../../claims/names.js';
import { Accounts } from '../../directory/accounts.js';
import { FileReview } from '../../directory/enrolments/file-review.js';
import { comparePlaces, placeIn } from '../../directory/stored/places.js';
import type { StoredUser } from '../../directory/stored/stored-user.js';
import {
  type Listing,
  type PlacedUsers,
  StoredUsers,
} from '../../directory/stored/stored-users.js';
import { idOf } from '../../realms/editing/realm-files.js';
import type { Group } from '../../realms/editing/written.js';
import type { Realm } from '../../realms/realm.js';
import { storesUsers } from '../../realms/schema/directories.js';
import { writtenClaims } from '../../realms/schema/values.js';
import type { Admin } from '../access/admin.js';
import { Configuration, type Item } from './configuration.js';
import { ServedRealms } from './served-realms.js';
import { StoredEditing } from './stored-editing.js';

const NOBODY: PlacedUsers = { items: [], hasMore: false };

/** A realm's users as one collection, whether they are in its files or stored. */
@Injectable()
export class Users {
  constructor(
    private readonly served: ServedRealms,
    private readonly files: Configuration,
    private readonly editing: StoredEditing,
    private readonly stored: StoredUsers,
    private readonly accounts: Accounts,
    private readonly fileReview: FileReview,
  ) {}

  /** `next` is the last user's place, for the next listing's `after`. */
  async list(admin: Admin, realmId: string, listing: Listing): Promise<Batch<Item>> {
    const realm = this.served.toSeePeople(admin, realmId);
    const stored = storesUsers(realm) ? await this.stored.list(realm, listing) : NOBODY;
    const presentStored = await this.editing.presenter(realm);
    const present = await this.files.presenter(realm, 'users');
    const inFiles = await this.fromFiles(realm, listing);
    const all = [
      ...stored.items.map(({ place, user }) => ({ place, show: () => presentStored(user) })),
      ...inFiles.map(({ place, item }) => ({ place, show: () => present(item) })),
    ].toSorted(byPlace);
    const page = all.slice(0, listing.limit);
    const hasMore = stored.hasMore || all.length > page.length;
    const items = await mapInSlices(page, ({ show }) => show());
    return { items, next: hasMore ? page.at(-1)?.place : undefined };
  }

  async get(admin: Admin, realmId: string, name: string): Promise<Item> {
    const realm = this.served.toSeePeople(admin, realmId);
    const user = await this.storedAs(realm, name);
    if (!user) return this.files.get(admin, realmId, 'users', name);
    return (await this.editing.presenter(realm))(user);
  }

  async create(admin: Admin, realmId: string, given: unknown): Promise<Item> {
    const realm = await this.served.toEdit(admin, realmId);
    if (storesUsers(realm)) return this.editing.create(admin, realm, given);
    const made = await this.files.create(admin, realmId, 'users', given);
    await this.forgetOwnRecord(realm, made.id);
    return made;
  }

  async replace(
    admin: Admin,
    realmId: string,
    name: string,
    given: unknown,
    etag?: string,
  ): Promise<Item> {
    const realm = await this.served.toEdit(admin, realmId);
    const user = await this.storedAs(realm, name);
    if (user) return this.editing.replace(admin, realm, user, given, etag);
    return this.files.replace(admin, realmId, 'users', name, given, etag);
  }

  async remove(admin: Admin, realmId: string, name: string, etag?: string): Promise<void> {
    const realm = await this.served.toEdit(admin, realmId);
    const user = await this.storedAs(realm, name);
    if (user) return this.editing.remove(admin, realm, user, etag);
    await this.files.remove(admin, realmId, 'users', name, etag);
    await this.forgetOwnRecord(realm, name);
  }

  /** The file is saved whatever the database does. Its next review then finds that the name was missing. */
  private async forgetOwnRecord(realm: Realm, name: string): Promise<void> {
    await this.fileReview.forget(realm, name).catch((error: unknown) => {
      if (!isDatabaseOutage(error)) throw error;
    });
  }

  private async storedAs(realm: Realm, name: string): Promise<StoredUser | undefined> {
    if (!storesUsers(realm) || (await this.accounts.isInFiles(realm, name))) return undefined;
    return this.stored.get(realm, name);
  }

  /** One more than a page, which tells whether more follow. */
  private async fromFiles(realm: Realm, { search, after, limit }: Listing): Promise<Placed[]> {
    const placed = await mapInSlices(await this.files.written(realm, 'users'), (item) => {
      const place = placeOfWritten(item, search);
      return place && comparePlaces(place, after ?? '') > 0 ? [{ place, item }] : [];
    });
    const page: Placed[] = [];
    for (const one of placed.flat().toSorted(byPlace)) {
      if (!(await this.storedAs(realm, idOf('users', one.item)))) page.push(one);
      if (page.length > limit) break;
    }
    return page;
  }
}

interface Placed {
  readonly place: string;
  readonly item: Group;
}

const byPlace = (one: { place: string }, other: { place: string }): number =>
  comparePlaces(one.place, other.place);

/** By what is written, so that a search tells nothing of a variable's value. */
function placeOfWritten(item: Group, search: string | undefined): string | undefined {
  const claims = search === undefined ? undefined : writtenClaims.safeParse(item.claims).data;
  return placeIn({ username: idOf('users', item), claims: withShortNames(claims ?? {}) }, search);
}
