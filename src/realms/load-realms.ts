import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { z } from 'zod';
import { explain } from '../base/errors/refusal.js';
import { type Fault, FaultyFiles } from './faults.js';
import { REALM_FILE, REALM_ID, RealmFolder } from './realm-folder.js';
import { buildRealm, type Realm } from './realm.js';
import { OPERATORS_PATH } from './realms.js';
import type { RealmFile } from './schema/realm-file.js';
import { withUnwritten } from './shut-outs.js';
import type { Environment } from './variables.js';

export interface RealmsFolder {
  readonly folder: string;
  readonly schema: z.ZodType<RealmFile>;
  readonly brokerUrl: string;
  readonly environment: Environment;
}

/** The folder is there, and holds no realm. */
export class NoRealms extends Error {}

/** Every realm in the folder, or else every fault of every realm. */
export async function loadRealms(realmsFolder: RealmsFolder): Promise<Realm[]> {
  const realms = new Map<string, Realm>();
  const faults: Fault[] = [];
  for (const id of realmIds(realmsFolder.folder)) {
    try {
      const realm = await loadRealm(realmsFolder, id);
      checkNoRival(realms.get(realm.url));
      realms.set(realm.url, realm);
    } catch (error) {
      faults.push(...faultsOf(error, realmsFolder, id));
    }
  }
  if (faults.length > 0) throw new FaultyFiles(faults);
  return [...realms.values()];
}

export function checkNoRival(rival: Realm | undefined): void {
  if (rival) throw new Error(`the realm ${rival.id} has the same url; change one`);
}

export function faultsOf(error: unknown, realmsFolder: RealmsFolder, id: string): readonly Fault[] {
  if (error instanceof FaultyFiles) return error.faults;
  return [{ file: join(realmsFolder.folder, id, REALM_FILE), line: 1, message: explain(error) }];
}

export function folderOf({ folder, environment }: RealmsFolder, id: string): RealmFolder {
  return new RealmFolder(join(folder, id), environment);
}

export async function loadRealm(
  realmsFolder: RealmsFolder,
  id: string,
  folder = folderOf(realmsFolder, id),
): Promise<Realm> {
  if (!REALM_ID.test(id))
    throw new Error("a realm's folder name may hold letters, digits and . _ - only");
  const path = join(realmsFolder.folder, id);
  if (!folder.has(REALM_FILE)) throw new Error(`there is no such file; ${remedyIn(path)}`);
  const realm = buildRealm(
    id,
    await folder.readYaml(REALM_FILE, realmsFolder.schema),
    folder,
    realmsFolder.brokerUrl,
  );
  const [reserved] = OPERATORS_PATH.exec(new URL(realm.url).pathname) ?? [];
  if (reserved)
    throw new Error(
      `its url starts with ${reserved}, which the broker keeps for itself; change it`,
    );
  return withUnwritten(realm);
}

function remedyIn(realmFolder: string): string {
  const misnamed = readdirSync(realmFolder).find((name) => /^realm\.ya?ml/i.test(name));
  return misnamed ? `rename ${misnamed} to ${REALM_FILE}` : 'write it, or remove the folder';
}

export function realmIds(folder: string): string[] {
  const isFolder = (name: string): boolean =>
    statSync(join(folder, name), { throwIfNoEntry: false })?.isDirectory() ?? false;
  const names = isFolder('.') ? readdirSync(folder) : [];
  if (names.includes(REALM_FILE)) {
    throw new Error(`${folder} is one realm's folder; give --realms the folder above it`);
  }
  const ids = names.filter(
    (name) => !name.startsWith('.') && name !== 'lost+found' && isFolder(name),
  );
  if (ids.length === 0) {
    const message = `there is no ${join(folder, '<name>', REALM_FILE)}; make one with \`crossrealm init\``;
    throw isFolder('.') ? new NoRealms(message) : new Error(message);
  }
  return ids.toSorted();
}
