import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Refusal } from '../../base/errors/refusal.js';
import { errorCode } from '../../base/errors/system-error.js';
import { makeFolder, syncFolder } from '../../base/store/sync-folder.js';
import { randomId } from '../../base/text/secrets.js';
import { REALM_FILE } from '../realm-folder.js';
import { REMOVED_FOLDER } from '../removed-realms.js';
import { checkWritable, mayWrite } from './written-file.js';
import { inline } from './yaml-text.js';

/** A read-only volume, or a realm's folder that is a mount of its own. */
const CANNOT = ['EACCES', 'EPERM', 'EROFS', 'EBUSY', 'EXDEV'];

const firstFile = (name: string | undefined): string => `version: 1
${name === undefined ? '' : `name: ${inline(name.replaceAll('${', () => '$${'))}\n`}
# Users that admins add are kept in the data folder or the database, and not in this file.
directories:
  - type: stored

account: { passkeys: true, oneTimeCodes: true, changePassword: true }
events: { keep: 90d }
`;

const taken = (): Refusal => new Refusal('item_exists', 'a realm has this id already');

const readOnly = (): Refusal =>
  new Refusal('realm_read_only', 'the broker may not add to the folder of realms, or move from it');

/** Whatever the case, which some file systems ignore. */
export async function checkIsFree(folder: string, id: string): Promise<void> {
  if ((await readdir(folder)).some((name) => name.toLowerCase() === id.toLowerCase()))
    throw taken();
}

/** In one step, so that no node sees half a realm, and of two admins one wins. */
export async function makeRealmFolder(folder: string, id: string, name?: string): Promise<void> {
  if (!(await mayWrite(folder))) throw readOnly();
  const draft = join(folder, `.new-${randomId()}`);
  try {
    await mkdir(draft);
    await writeFile(join(draft, REALM_FILE), firstFile(name), { mode: 0o600, flush: true });
    await syncFolder(draft);
    await rename(draft, join(folder, id));
    await syncFolder(folder);
  } catch (error) {
    throw ['EEXIST', 'ENOTEMPTY'].includes(errorCode(error)) ? taken() : error;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

/** Moves a realm's folder out of the way. Returns where it now is, within the folder of realms. */
export async function shelveRealmFolder(folder: string, id: string, now: number): Promise<string> {
  if (!(await mayWrite(folder))) throw readOnly();
  await checkWritable(join(folder, id, REALM_FILE));
  const place = join(REMOVED_FOLDER, id, new Date(now).toISOString().replaceAll(':', ''));
  try {
    await makeFolder(dirname(join(folder, place)));
    await rename(join(folder, id), join(folder, place));
  } catch (error) {
    if (errorCode(error) === 'ENOENT')
      throw new Refusal('not_found', 'it has been removed already');
    throw CANNOT.includes(errorCode(error)) ? readOnly() : error;
  }
  await syncFolder(dirname(join(folder, place)));
  await syncFolder(folder);
  return place;
}
