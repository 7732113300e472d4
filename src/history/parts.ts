import { mapInSlices } from '../base/time/slices.js';
import { type Collection, COLLECTIONS, filled, idOf } from '../realms/editing/realm-files.js';
import { type Group, isGroup, type Written } from '../realms/editing/written.js';
import type { RealmsFolder } from '../realms/load-realms.js';
import { REALM_FILE } from '../realms/realm-folder.js';
import type { Realm } from '../realms/realm.js';
import { usernameKey } from '../realms/schema/users.js';
import { type Schemas, schemasAt } from '../realms/schema/walk.js';
import { textOf } from '../realms/yaml-file.js';
import { forgetFile, YamlSource } from '../realms/yaml/yaml-source.js';
import { pathIn, type VersionFile } from './version-files.js';

export const SETTINGS = 'settings';

/** What one edit changes: the settings, or one item. It is as it is written, with its secrets. */
export interface Part {
  /** As the admin API has it: `settings`, or such as `applications/wiki`. */
  readonly target: string;
  readonly collection?: Collection;
  readonly item: Group;
  readonly schemas: Schemas;
}

/** One version, read. */
export interface Parts {
  /** By target, with a user's name in its normal form. */
  readonly all: ReadonlyMap<string, Part>;
  readonly files: readonly VersionFile[];
  readonly usersFile?: VersionFile;
}

export const NO_PARTS: Parts = { all: new Map(), files: [] };

export async function partsOf(
  realm: Realm,
  files: readonly VersionFile[],
  { schema, environment }: RealmsFolder,
): Promise<Parts> {
  const root = await dataOf(
    realm,
    files.find(({ name }) => name === REALM_FILE),
  );
  if (!isGroup(root)) return { ...NO_PARTS, files };
  const { users } = root;
  const usersFile = files.find(
    ({ name, shownName }) =>
      typeof users === 'string' && (shownName === users || name === filled(users, environment)),
  );
  const lists: Group = { ...root, ...(usersFile && { users: await dataOf(realm, usersFile) }) };
  // The name of the users' file counts as a setting.
  const settings = Object.entries(root).filter(
    ([name, value]) => typeof value === 'string' || !COLLECTIONS.some((one) => one === name),
  );
  const all = new Map<string, Part>([
    [SETTINGS, { target: SETTINGS, item: Object.fromEntries(settings), schemas: [schema] }],
  ]);
  for (const collection of COLLECTIONS) {
    const [list, schemas] = [lists[collection], schemasAt(schemasAt([schema], collection), 0)];
    await mapInSlices(Array.isArray(list) ? list.filter(isGroup) : [], (item) => {
      const id = idOf(collection, item);
      const key = `${collection}/${collection === 'users' ? usernameKey(id) : id}`;
      all.set(key, { target: `${collection}/${id}`, collection, item, schemas });
    });
  }
  return { all, files, usersFile };
}

/** Under the file's own path, so that of a long one only the items that differ from today's are parsed. */
async function dataOf(realm: Realm, file: VersionFile | undefined): Promise<Written> {
  if (!file?.read) return null;
  const path = pathIn(realm, file.name);
  try {
    return (await YamlSource.read(path, textOf(path, await file.read()).text)).data;
  } finally {
    if (!realm.files.has(path)) forgetFile(path);
  }
}
