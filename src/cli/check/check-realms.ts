import { AdminList } from '../../admin/access/admin-list.js';
import { warningsOf } from '../../admin/warnings.js';
import type { DataPlace } from '../../base/durable/open-data.js';
import { explain } from '../../base/errors/refusal.js';
import type { DataFiles } from '../../base/store/data-files.js';
import { expiryWarnings } from '../../keys/expiry.js';
import { readKeyFile } from '../../keys/key-file.js';
import { loadRealms, type RealmsFolder } from '../../realms/load-realms.js';
import { locate } from '../../realms/locate.js';
import type { Realm } from '../../realms/realm.js';
import { DEFAULT_URL } from '../../server/default-url.js';
import { realmsFolderAt } from '../../server/read-realms.js';
import { withData } from '../with-data.js';
import { failedTests } from './run-tests.js';

/** Says whether every realm's tests pass. It throws the faults of files that do not load. */
export async function checkRealms(folder: string, place: DataPlace): Promise<boolean> {
  const realmsFolder = realmsFolderAt(folder, DEFAULT_URL);
  const realms = await loadRealms(realmsFolder);
  let isFine = true;
  for (const realm of realms) {
    if (!(await checkRealm(realm))) isFine = false;
  }
  await withData(place, 'read', async ({ files }) => {
    for (const realm of realms) await warnAboutKeys(realm, files);
  }).catch((error: unknown) => console.error(`warning: ${explain(error)}`));
  await checkAdmins(realmsFolder, realms);
  return isFine;
}

async function checkRealm(realm: Realm): Promise<boolean> {
  const { id, users, applications, trustedIdps, tests } = realm;
  const failures = await failedTests(realm);
  const verdict = failures.length > 0 ? `${failures.length} of its tests failed` : 'ok';
  const tested = tests.length > 0 ? `, tests: ${tests.length}` : '';
  console.log(
    `${id}: ${verdict} (users: ${users.size}, applications: ${applications.length}, trusted IdPs: ${trustedIdps.length}${tested})`,
  );
  for (const { file, line, message } of failures) console.error(`${file}:${line}: ${message}`);
  for (const { file, line, message } of [
    ...realm.warnings,
    ...(await locate(realm, warningsOf(realm))),
  ])
    console.error(`${file}:${line}: warning: ${message}`);
  return failures.length === 0;
}

/** Warnings only: realm files are often checked by a user who may not read the keys. */
async function warnAboutKeys(realm: Realm, data: DataFiles): Promise<void> {
  const warn = (warning: string): undefined => {
    console.error(`${realm.id}: warning: ${warning}`);
  };
  const file = await readKeyFile(data, realm).catch((error: unknown) => warn(explain(error)));
  for (const warning of expiryWarnings(realm, file, Date.now())) warn(warning);
}

async function checkAdmins(realmsFolder: RealmsFolder, realms: readonly Realm[]): Promise<void> {
  const surroundings = { isOnLoopback: true, realmIds: realms.map(({ id }) => id) };
  const { length } = await new AdminList(realmsFolder, surroundings).load();
  if (length > 0) console.log(`admins: ok (entries: ${length})`);
}
