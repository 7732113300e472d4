import { explain } from '../../errors/refusal.js';
import { expiryWarnings } from '../../keys/expiry.js';
import { readKeyFile } from '../../keys/key-file.js';
import type { KeyOwner } from '../../keys/key-timeline.js';
import { DataFolder } from '../../store/data-folder.js';

/** Warnings only: realm files are often checked by a user who may not read the keys. */
export async function warnAboutKeys(realm: KeyOwner, dataFolder: string): Promise<void> {
  const warn = (warning: string): undefined => {
    console.error(`${realm.id}: warning: ${warning}`);
  };
  const file = await readKeyFile(new DataFolder(dataFolder), realm).catch((error: unknown) =>
    warn(explain(error)),
  );
  for (const warning of expiryWarnings(realm, file, Date.now())) warn(warning);
}
