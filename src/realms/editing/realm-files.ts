import type { Refusal } from '../../base/errors/refusal.js';
import { faultsOf, folderOf, type RealmsFolder } from '../load-realms.js';
import { REALM_FILE } from '../realm-folder.js';
import type { Realm } from '../realm.js';
import { usernameKey } from '../schema/users.js';
import { unwrittenBeside } from '../shut-outs.js';
import { type Environment, fillVariables } from '../variables.js';
import { invalid, InvalidEdit } from './invalid-edit.js';
import { shownFaults } from './shown-faults.js';
import { WrittenFile } from './written-file.js';
import { type Group, isGroup, type Path, valueAt, type Written } from './written.js';

const MAX_ID_LENGTH = 1024;

export const COLLECTIONS = ['applications', 'trustedIdps', 'users'] as const;
export type Collection = (typeof COLLECTIONS)[number];

export const idFieldOf = (collection: Collection): string =>
  collection === 'users' ? 'username' : 'id';

export function idOf(collection: Collection, item: Written): string {
  const id = valueAt(item, [idFieldOf(collection)]);
  return typeof id === 'string' ? id : '';
}

/** Otherwise the item could be added, and never be read, changed or deleted. */
export function checkFitsInPath(collection: Collection, id: string): void {
  const field = [idFieldOf(collection)];
  if (id.length > MAX_ID_LENGTH) throw invalid(field, `may have up to ${MAX_ID_LENGTH} characters`);
  if (/^(\.\.?|\s+)$/.test(id)) throw invalid(field, 'may not be blank, "." or ".."');
}

export function hasId(collection: Collection, item: Written, id: string): boolean {
  const own = idOf(collection, item);
  return collection === 'users' ? usernameKey(own) === usernameKey(id) : own === id;
}

export const filled = (text: string, environment: Environment): string =>
  fillVariables(text, environment, () => undefined);

/** A list of items, and where it is written. */
export interface Listing {
  readonly file: WrittenFile;
  readonly path: Path;
  readonly items: readonly Written[];
}

/** A realm's files as they are now, which may be ahead of what is served. */
export class RealmFiles {
  private constructor(
    private readonly realmsFolder: RealmsFolder,
    private readonly id: string,
    readonly main: WrittenFile,
    readonly root: Group,
    private readonly served?: Realm,
  ) {}

  /** With `served`, they are the files that this version was read from, and are never saved. */
  static async of(realmsFolder: RealmsFolder, id: string, served?: Realm): Promise<RealmFiles> {
    const main = await open(realmsFolder, id, REALM_FILE, served);
    if (!isGroup(main.data)) throw notA('group of settings', REALM_FILE);
    return new RealmFiles(realmsFolder, id, main, main.data, served);
  }

  /** To be shown. While its file cannot be read, a list is as it is being served. */
  static async itemsOf(
    realmsFolder: RealmsFolder,
    realm: Realm,
    collection: Collection,
  ): Promise<readonly Written[]> {
    const from = async (served?: Realm): Promise<readonly Written[]> =>
      (await (await RealmFiles.of(realmsFolder, realm.id, served)).listing(collection)).items;
    return from().catch((error: unknown) => {
      if (!isUnreadable(error)) throw error;
      return from(realm);
    });
  }

  /** Where an item is, by the id that it is served under. */
  indexOf(collection: Collection, items: readonly Written[], id: string): number {
    const { variables } = folderOf(this.realmsFolder, this.id);
    const servedId = (item: Written): string =>
      variables.fill(idOf(collection, item), () => undefined);
    return items.findIndex((one) =>
      hasId(collection, { [idFieldOf(collection)]: servedId(one) }, id),
    );
  }

  get settings(): Group {
    const isSetting = ([name]: [string, Written]): boolean =>
      !COLLECTIONS.some((one) => one === name);
    return Object.fromEntries(Object.entries(this.root).filter(isSetting));
  }

  async listing(collection: Collection): Promise<Listing> {
    const own = collection === 'users' && this.root.users;
    const [file, path] =
      own && typeof own === 'string'
        ? [await open(this.realmsFolder, this.id, own, this.served), []]
        : [this.main, [collection]];
    const items = valueAt(file.data, path) ?? [];
    if (!Array.isArray(items)) throw notA('list', collection);
    return { file, path, items: this.served ? await this.withUnwritten(collection, items) : items };
  }

  private async withUnwritten(collection: Collection, items: Written[]): Promise<Written[]> {
    const unwritten = (await unwrittenBeside(this.main.path)).filter(
      ({ list }) => list === collection,
    );
    const places = new Set(unwritten.map(({ id }) => this.indexOf(collection, items, id)));
    return items.map((item, at) => (places.has(at) && isGroup(item) ? disabled(item) : item));
  }
}

export const disabled = (item: Group): Group => ({ ...item, enabled: 'false' });

export const isUnreadable = (error: unknown): boolean =>
  error instanceof InvalidEdit && error.code === 'realm_unreadable';

async function open(
  realmsFolder: RealmsFolder,
  id: string,
  written: string,
  served?: Realm,
): Promise<WrittenFile> {
  const folder = folderOf(realmsFolder, id);
  const name = folder.variables.fill(written, () => undefined);
  try {
    const bytes = served?.snapshot.contents.get(name) ?? folder.read(name);
    return await WrittenFile.of(folder.pathOf(name), bytes);
  } catch (error) {
    const faults = faultsOf(error, realmsFolder, id);
    throw new InvalidEdit(shownFaults(faults, realmsFolder, id), 'realm_unreadable');
  }
}

const notA = (kind: string, name: string): Refusal =>
  new InvalidEdit([{ message: `${name} must be a ${kind}` }], 'realm_unreadable');
