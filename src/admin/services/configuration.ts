import { isDeepStrictEqual as isSame } from 'node:util';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Batch } from '../../base/store/store.js';
import { digest } from '../../base/text/secrets.js';
import { mapInSlices } from '../../base/time/slices.js';
import { faultInHash, hashPassword } from '../../directory/password-hashes.js';
import { Keyring } from '../../keys/keyring.js';
import {
  type NewSecret,
  secretFor,
  withNewSecret,
  withoutStaleOverlap,
} from '../../realms/editing/client-secrets.js';
import {
  checkNoDependents,
  type Dependent,
  dependentsOf,
} from '../../realms/editing/dependents.js';
import { accept, checkSecretsStay } from '../../realms/editing/given.js';
import { invalid } from '../../realms/editing/invalid-edit.js';
import { withHashes } from '../../realms/editing/passwords.js';
import {
  checkFitsInPath,
  type Collection,
  COLLECTIONS,
  hasId,
  idFieldOf,
  idOf,
  RealmFiles,
} from '../../realms/editing/realm-files.js';
import { type Plan, RealmWriter } from '../../realms/editing/realm-writer.js';
import { show, type Shown } from '../../realms/editing/shown.js';
import type { Edit } from '../../realms/editing/written-file.js';
import { canonical, type Group, isGroup, type Written } from '../../realms/editing/written.js';
import { folderOf } from '../../realms/load-realms.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import type { Realm } from '../../realms/realm.js';
import { type Schemas, schemasAt } from '../../realms/schema/walk.js';
import { type Admin, checkMay } from '../access/admin.js';
import { Admins } from '../access/admins.js';
import { foundIn } from './peer-search.js';
import { ServedRealms } from './served-realms.js';

/** An item as it is written, less its secrets. */
export interface Item {
  readonly id: string;
  /** In quotes, as HTTP has it. It changes with this item alone. */
  readonly etag: string;
  readonly value: Record<string, Shown>;
}

/** Makes an item's next version from its present one. Nothing stands for an item that is not there. */
type Change = (old: Group | undefined) => Promise<Group | undefined>;

/** Reads and changes realm files for admins. A change that is refused leaves them as they were. */
@Injectable()
export class Configuration {
  constructor(
    private readonly served: ServedRealms,
    private readonly admins: Admins,
    private readonly writer: RealmWriter,
    private readonly watcher: RealmWatcher,
    private readonly keyring: Keyring,
  ) {}

  /** All but the realm's applications, trusted IdPs and users. */
  async settings(admin: Admin, realmId: string): Promise<Item> {
    const realm = this.served.toView(admin, realmId);
    const { settings } = await RealmFiles.of(this.watcher.realmsFolder, realm.id);
    return (await this.presenter(realm))(settings);
  }

  async replaceSettings(
    admin: Admin,
    realmId: string,
    given: unknown,
    etag?: string,
  ): Promise<Item> {
    const realm = await this.served.toEdit(admin, realmId);
    const present = await this.presenter(realm);
    const edit = await this.write(admin, realm, async ({ main, root, settings: old }) => {
      checkCurrent(present(old), etag);
      const item = accept(given, old);
      checkSecretsStay(given, old, this.schemasOf());
      const misplaced = COLLECTIONS.find((name) => name in item);
      if (misplaced) throw invalid([misplaced], 'are changed one by one, not with the settings');
      // An address can be laid over another realm's, and would then get its users' requests.
      if (item.url !== old.url) checkMay(admin, 'editor');
      const lists = Object.entries(root).filter(([name]) => !Object.hasOwn(old, name));
      return { file: main, data: { ...item, ...Object.fromEntries(lists) }, path: [], old, item };
    });
    this.record(admin, realm, 'replace', 'settings', edit);
    return present(edit.item);
  }

  /** `pick` chooses a page by the items' ids, so that only those are made ready to show. */
  async list(
    admin: Admin,
    realmId: string,
    collection: Collection,
    pick: <T>(all: readonly T[], idOf: (item: T) => string) => Batch<T>,
    search?: string,
  ): Promise<Batch<Item>> {
    const realm = this.served.toView(admin, realmId);
    const present = await this.presenter(realm, collection);
    const all = await this.written(realm, collection);
    const page = pick(search ? await foundIn(all, search) : all, (item) => idOf(collection, item));
    return { ...page, items: await mapInSlices(page.items, (item) => present(item)) };
  }

  /** With their secrets, so only for a `presenter`. */
  async written(realm: Realm, collection: Collection): Promise<Group[]> {
    return (await RealmFiles.itemsOf(this.watcher.realmsFolder, realm, collection)).filter(isGroup);
  }

  async get(admin: Admin, realmId: string, collection: Collection, id: string): Promise<Item> {
    const realm = this.served[collection === 'users' ? 'toSeePeople' : 'toView'](admin, realmId);
    const items = await this.written(realm, collection);
    const item = existing(items[this.indexOf(realm, collection, items, id)]);
    return (await this.presenter(realm, collection))(item);
  }

  async create(
    admin: Admin,
    realmId: string,
    collection: Collection,
    given: unknown,
  ): Promise<Item> {
    const realm = await this.served.toEdit(admin, realmId);
    const id = idOf(collection, accept(given, undefined));
    checkFitsInPath(collection, id);
    const item = await this.change(admin, realm, 'create', collection, id, async (old) => {
      if (old) throw new Refusal('item_exists', `the ${idFieldOf(collection)} is taken`);
      return this.versionOf(collection, given, old);
    });
    return (await this.presenter(realm, collection))(existing(item));
  }

  async replace(
    admin: Admin,
    realmId: string,
    collection: Collection,
    id: string,
    given: unknown,
    etag?: string,
  ): Promise<Item> {
    const realm = await this.served.toEdit(admin, realmId);
    const present = await this.presenter(realm, collection);
    const item = await this.change(admin, realm, 'replace', collection, id, async (old) => {
      checkCurrent(present(existing(old)), etag);
      const next = await this.versionOf(collection, given, old);
      if (idOf(collection, next) === idOf(collection, existing(old))) return next;
      throw invalid([idFieldOf(collection)], 'cannot be changed; add a new one, and delete this');
    });
    return present(existing(item));
  }

  async remove(
    admin: Admin,
    realmId: string,
    collection: Collection,
    id: string,
    etag?: string,
  ): Promise<void> {
    const realm = await this.served.toEdit(admin, realmId);
    const present = await this.presenter(realm, collection);
    await this.change(admin, realm, 'delete', collection, id, async (old) => {
      checkCurrent(present(existing(old)), etag);
      return undefined;
    });
  }

  /** The applications for whose sake `remove` would be refused. */
  async dependents(
    admin: Admin,
    realmId: string,
    list: Collection,
    id: string,
  ): Promise<Dependent[]> {
    const applications = await this.written(this.served.toView(admin, realmId), 'applications');
    return dependentsOf({ applications }, list, id);
  }

  /** Gives an application a new secret. This is the only time that it is shown. */
  async resetSecret(
    admin: Admin,
    realmId: string,
    id: string,
    given: unknown,
    etag?: string,
  ): Promise<NewSecret> {
    const realm = await this.served.toEdit(admin, realmId);
    const present = await this.presenter(realm, 'applications');
    const secret = secretFor(given);
    await this.change(admin, realm, 'reset_secret', 'applications', id, async (old) => {
      if (etag) checkCurrent(present(existing(old)), etag);
      return withNewSecret(existing(old), secret);
    });
    return secret;
  }

  private async change(
    admin: Admin,
    realm: Realm,
    action: string,
    collection: Collection,
    id: string,
    change: Change,
  ): Promise<Group | undefined> {
    const edit = await this.write(admin, realm, async (files): Promise<Edit> => {
      const { file, path, items } = await files.listing(collection);
      const found = this.indexOf(realm, collection, items, id);
      const index = found < 0 ? items.length : found;
      const old = found < 0 ? undefined : existing(items[found]);
      const item = await change(old);
      if (!item) checkNoDependents(files.root, collection, id);
      const list = items.toSpliced(index, 1, ...(item ? [item] : []));
      const data = file === files.main ? { ...files.root, [collection]: list } : list;
      // Once an item is gone, its index is the next one's.
      return { file, data, path: [...path, item ? index : -1], old, item };
    });
    this.record(admin, realm, action, `${collection}/${id}`, edit);
    return edit.item;
  }

  /** A peer whose id is a variable is also found by the id that it is served under. */
  private indexOf(
    realm: Realm,
    collection: Collection,
    items: readonly Written[],
    id: string,
  ): number {
    const index = items.findIndex((one) => hasId(collection, one, id));
    if (index >= 0 || collection === 'users') return index;
    const { variables } = folderOf(this.watcher.realmsFolder, realm.id);
    return items.findIndex((one) => variables.fill(idOf(collection, one), () => undefined) === id);
  }

  private write<T extends Edit>(admin: Admin, realm: Realm, plan: Plan<T>): Promise<T> {
    const checkMayEdit = (id: string): Promise<void> => this.admins.checkMayEdit(admin, id);
    return this.writer.write(realm.id, { name: admin.name, checkMayEdit }, plan);
  }

  private async versionOf(collection: Collection, given: unknown, old?: Group): Promise<Group> {
    const accepted = accept(given, old);
    const item =
      collection === 'applications' ? withoutStaleOverlap(accepted, given, old) : accepted;
    const schemas = this.schemasOf(collection);
    // The secrets of users and applications are only ever compared, and sent nowhere.
    if (collection === 'trustedIdps') checkSecretsStay(given, old, schemas);
    return withHashes(item, given, schemas, { hash: hashPassword, faultIn: faultInHash });
  }

  schemasOf(collection?: Collection): Schemas {
    const whole = [this.watcher.realmsFolder.schema];
    return collection ? schemasAt(schemasAt(whole, collection), 0) : whole;
  }

  record(
    admin: Admin,
    realm: Realm,
    action: string,
    target: string,
    { old, item }: Pick<Edit, 'old' | 'item'>,
  ): void {
    const names = Object.keys({ ...old, ...item });
    const fields = item && names.filter((name) => !isSame(old?.[name], item[name])).join(' ');
    this.served.recordChange(admin, realm, action, { target, fields });
  }

  /** The ETag is made from `version`, where that is not the item itself. */
  async presenter(
    realm: Realm,
    collection?: Collection,
  ): Promise<(item: Group, version?: Group) => Item> {
    const keys = await this.keyring.of(realm);
    const schemas = this.schemasOf(collection);
    const folder = folderOf(this.watcher.realmsFolder, realm.id);
    return (item, version = item) => ({
      id: collection ? idOf(collection, item) : realm.id,
      // Keyed, for a plain digest would let a viewer test guesses at the item's secrets.
      etag: `"${keys.pseudonym('etag', digest(canonical(version)))}"`,
      value: show(item, schemas, (name) => folder.has(name)) as Item['value'],
    });
  }
}

function existing(item: Written | undefined): Group {
  if (!isGroup(item)) throw new Refusal('not_found', 'the realm has no such item');
  return item;
}

export function checkCurrent({ etag }: Item, expected: string | undefined): void {
  if (!expected) throw new Refusal('edit_unconditional', "send the item's ETag in If-Match");
  if (expected !== etag)
    throw new Refusal('edit_stale', 'it was changed after the version that you read');
}
