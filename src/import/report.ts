import { join } from 'node:path';
import { REALM_FILE } from '../realms/realm-folder.js';
import type { Realm } from '../realms/realm.js';

/** The last line of every import's report. */
export function writtenLine(
  folder: string,
  { id, users, applications, trustedIdps }: Realm,
): string {
  const inUse = (peers: readonly { enabled: boolean }[]): number =>
    peers.filter(({ enabled }) => enabled).length;
  return `Wrote ${join(folder, id, REALM_FILE)} (users: ${users.size}, applications in use: ${inUse(applications)}, trusted IdPs in use: ${inUse(trustedIdps)})`;
}
