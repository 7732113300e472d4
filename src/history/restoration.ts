import { existsSync, readFileSync, statSync } from 'node:fs';
import { mapInSlices } from '../base/time/slices.js';
import { isInFolder } from '../realms/editing/draft-folder.js';
import { checkSecretsStay, checkVariables, freshValues } from '../realms/editing/given.js';
import { InvalidEdit } from '../realms/editing/invalid-edit.js';
import { filled } from '../realms/editing/realm-files.js';
import type { NewFile, Rewrite } from '../realms/editing/rewrite.js';
import { type Group, isGroup, mapValues, type Written } from '../realms/editing/written.js';
import { REALM_FILE } from '../realms/realm-folder.js';
import type { Realm } from '../realms/realm.js';
import type { Comparison } from './differences.js';
import type { Part, Parts } from './parts.js';
import { holdsKey, pathIn, type VersionFile } from './version-files.js';

export interface Restoration extends Omit<Rewrite, 'summary'> {
  /** The names of the files that it writes. */
  readonly written: readonly string[];
  /** Of those that were different in that version, and stay as they are now. */
  readonly left: readonly string[];
}

/** How to get from today's files to an earlier version's. Refuses what edits could not have done. */
export async function restorationOf(
  realm: Realm,
  today: Parts,
  wanted: Parts,
  { pairs }: Comparison,
): Promise<Restoration> {
  const { files, written, left, copies } = await filesFor(realm, today, wanted);
  const rewritten = new Set(written.map(({ name }) => name));
  const fresh = await mapInSlices(pairs, ({ before, after }) => {
    if (after) asFaultOf(after, () => checkVariables(after.item, before?.item));
    return freshValues(after?.item, before?.item).map(([, text]) => filled(text, {}));
  });
  await mapInSlices(wanted.all, ([key, part]) => {
    // The secrets of users and applications are only ever compared, and sent nowhere.
    if (part.collection && part.collection !== 'trustedIdps') return;
    const old = today.all.get(key)?.item;
    asFaultOf(part, () =>
      checkSecretsStay(part.item, old && withoutNames(old, rewritten), part.schemas),
    );
  });
  const { usersFile } = wanted;
  const isAdopted = usersFile && usersFile.name !== today.usersFile?.name;
  return {
    files,
    freshValues: new Set(fresh.flat()),
    adopted: isAdopted ? [pathIn(realm, usersFile.name)] : [],
    written: [...written.map(({ shownName }) => shownName), ...copies],
    left: left.map(({ shownName }) => shownName),
  };
}

async function filesFor(
  realm: Realm,
  today: Parts,
  wanted: Parts,
): Promise<{
  files: Map<string, NewFile>;
  written: VersionFile[];
  left: VersionFile[];
  copies: string[];
}> {
  const copies: string[] = [];
  const files = new Map<string, NewFile>();
  const [written, left]: [VersionFile[], VersionFile[]] = [[], []];
  const digests = new Map(today.files.map(({ name, digest }) => [name, digest]));
  // An edit writes these two wherever they are.
  const isEdited = ({ name }: VersionFile): boolean =>
    name === REALM_FILE || (name === today.usersFile?.name && name === wanted.usersFile?.name);
  await mapInSlices(wanted.files, async (file) => {
    const { name, read } = file;
    const path = pathIn(realm, name);
    const leave = (): unknown => digests.get(name) !== file.digest && left.push(file);
    const isOurs = isEdited(file) || isInFolder(pathIn(realm, '.'), name);
    if (!read || !isOurs || realm.operatorsFiles.has(path)) return leave();
    const [bytes, old] = [await read(), existsSync(path) ? readFileSync(path) : undefined];
    if (old?.equals(bytes)) return;
    if (old && holdsKey(name, old)) return leave();
    // Today's settings do not name it, so no version need have what it holds.
    if (old && !digests.has(name)) {
      const suffix = freeSuffix(path);
      files.set(path + suffix, { bytes: old, mode: statSync(path).mode });
      copies.push(file.shownName + suffix);
    }
    files.set(path, { bytes, old });
    return written.push(file);
  });
  return { files, written, left, copies };
}

function freeSuffix(path: string): string {
  for (let count = 1; ; count++) if (!existsSync(`${path}.kept-${count}`)) return `.kept-${count}`;
}

/** Other content under a file's name changes a setting as much as another name does. */
function withoutNames(item: Group, names: ReadonlySet<string>): Group {
  const cleared = (value: Written): Written => {
    if (typeof value === 'string') return names.has(value) ? null : value;
    if (Array.isArray(value)) return value.map(cleared);
    return isGroup(value) ? mapValues(value, cleared) : value;
  };
  return mapValues(item, cleared);
}

function asFaultOf({ target }: Part, check: () => void): void {
  try {
    check();
  } catch (error) {
    if (!(error instanceof InvalidEdit)) throw error;
    throw new InvalidEdit([
      ...error.faults.map(({ field = '', message }) => ({ field: `${target} ${field}`, message })),
      { message: 'A restore can do only what an edit can. Make this change in the files by hand.' },
    ]);
  }
}
