import {
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { explain } from '../base/errors/refusal.js';
import { makeFolder, syncFolder } from '../base/store/sync-folder.js';
import type { Realm } from '../realms/realm.js';
import { DEFAULT_URL } from '../server/default-url.js';
import { readRealm, readRealms } from '../server/read-realms.js';

export interface ImportedRealm {
  readonly name: string;
  readonly files: ReadonlyMap<string, string>;
  readonly secretFiles: readonly string[];
}

/** Writes all the realms or none. They are put together and checked where no broker looks. */
export async function writeRealms(
  folder: string,
  realms: readonly ImportedRealm[],
): Promise<Realm[]> {
  for (const { name } of realms) {
    if (lstatSync(join(folder, name), { throwIfNoEntry: false }))
      throw new Error(`${join(folder, name)} exists, and is never overwritten; use --name`);
  }
  const newFolder = await makeFolder(folder);
  const stage = mkdtempSync(join(folder, '.import-'));
  const placed: string[] = [];
  try {
    for (const realm of realms) await writeRealm(join(stage, realm.name), realm);
    const loaded = await readRealms(stage, DEFAULT_URL).catch((error: unknown) => {
      throw new Error(
        `nothing is written, for the result has faults:\n${explain(error).replaceAll(stage, folder)}`,
      );
    });
    await checkAddressesAreFree(folder, loaded);
    for (const { name } of realms) {
      renameSync(join(stage, name), join(folder, name));
      placed.push(join(folder, name));
    }
    await syncFolder(folder);
    return loaded;
  } catch (error) {
    for (const path of newFolder ? [newFolder] : placed) rmSync(path, { recursive: true });
    throw error;
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}

async function writeRealm(folder: string, { files, secretFiles }: ImportedRealm): Promise<void> {
  mkdirSync(folder);
  for (const [name, content] of files)
    writeFileSync(join(folder, name), content, {
      mode: secretFiles.includes(name) ? 0o600 : 0o644,
      flush: true,
    });
  await syncFolder(folder);
}

async function checkAddressesAreFree(folder: string, imported: readonly Realm[]): Promise<void> {
  // What does not load as a realm is for `check` to report.
  const others = await Promise.allSettled(
    readdirSync(folder).map(async (id) => readRealm(folder, DEFAULT_URL, id)),
  );
  for (const other of others) {
    if (other.status === 'fulfilled' && imported.some(({ url }) => url === other.value.url))
      throw new Error(`the realm ${other.value.id} is already at ${other.value.url}; use --url`);
  }
}
