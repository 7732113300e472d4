import { join } from 'node:path';
import { stampOf } from '../base/store/file-stamp.js';
import type { LastGood } from '../base/store/last-good.js';
import { KeptFolder } from '../realms/kept-folder.js';
import { loadRealm, type RealmsFolder } from '../realms/load-realms.js';
import type { RealmWatcher } from '../realms/realm-watcher.js';
import type { Realm } from '../realms/realm.js';
import type { Realms } from '../realms/realms.js';

/** The realms as earlier workers last served them. Nothing at a first start. */
export async function inheritedRealms(
  realmsFolder: RealmsFolder,
  lastGood: LastGood,
): Promise<Realm[] | undefined> {
  if (lastGood.subjects.length === 0) return undefined;
  const realms: Realm[] = [];
  for (const subject of lastGood.subjects.filter((one) => one.startsWith('realm ')).toSorted()) {
    const id = subject.slice('realm '.length);
    const path = join(realmsFolder.folder, id);
    const folder = new KeptFolder(path, realmsFolder.environment, lastGood.inherit(subject)!);
    // One that no longer loads is tried from its files by `catchUp`, which reports the fault.
    const realm = await loadRealm(realmsFolder, id, folder).catch(() => undefined);
    if (realm) realms.push(realm);
  }
  return realms;
}

/** Takes in the edits made since, so that no request is judged by settings that were withdrawn. */
export async function catchUp(
  realms: Realms,
  watcher: RealmWatcher,
  lastGood: LastGood,
): Promise<void> {
  const present = watcher.presentIds();
  if (!present) return;
  for (const { id } of realms.all.filter((realm) => !present.has(realm.id))) {
    watcher.remove(id);
    lastGood.drop(`keys ${id}`);
  }
  for (const id of present) {
    const files = realms.get(id)?.files;
    const isCurrent = files && [...files].every(([path, stamp]) => stampOf(path) === stamp);
    if (!isCurrent) await watcher.reload(id);
  }
}

/** Leaves each version that is served to the workers that come after this one. */
export function bequeath(realms: Realms, lastGood: LastGood): void {
  for (const { id, snapshot } of realms.all) lastGood.keep(`realm ${id}`, snapshot);
  realms.whenChanged(({ id, after }) => lastGood.keep(`realm ${id}`, after?.snapshot));
}
