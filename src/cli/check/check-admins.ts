import { AdminList } from '../../admin/access/admin-list.js';
import { type RealmSource, realmIds } from '../../realms/load-realms.js';

export async function checkAdmins(source: RealmSource): Promise<void> {
  const surroundings = { isOnLoopback: true, realmIds: realmIds(source.folder) };
  const { length } = await new AdminList(source, surroundings).load();
  if (length > 0) console.log(`admins: ok (entries: ${length})`);
}
