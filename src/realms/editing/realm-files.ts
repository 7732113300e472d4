import type { Refusal } from '../../base/errors/refusal.js';
import { faultsOf, folderOf, type RealmsFolder } from '../load-realms.js';
import { REALM_FILE } from '../realm-folder.js';
import { usernameKey } from '../schema/users.js';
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
  ) {}

  static async of(realmsFolder: RealmsFolder, id: string): Promise<RealmFiles> {
    const main = await open(realmsFolder, id, REALM_FILE);
    if (!isGroup(main.data)) throw notA('group of settings', REALM_FILE);
    return new RealmFiles(realmsFolder, id, main, main.data);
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
        ? [await open(this.realmsFolder, this.id, own), []]
        : [this.main, [collection]];
    const items = valueAt(file.data, path) ?? [];
    if (!Array.isArray(items)) throw notA('list', collection);
    return { file, path, items };
  }
}

async function open(realmsFolder: RealmsFolder, id: string, written: string): Promise<WrittenFile> {
  const folder = folderOf(realmsFolder, id);
  const name = folder.variables.fill(written, () => undefined);
  try {
    return await WrittenFile.of(folder.pathOf(name), folder.read(name));
  } catch (error) {
    const faults = faultsOf(error, realmsFolder, id);
    throw new InvalidEdit(shownFaults(faults, realmsFolder, id), 'realm_unreadable');
  }
}

const notA = (kind: string, name: string): Refusal =>
  new InvalidEdit([{ message: `${name} must be a ${kind}` }], 'realm_unreadable');
