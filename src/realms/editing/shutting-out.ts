import { isDeepStrictEqual as isSame } from 'node:util';
import type { RealmFolder } from '../realm-folder.js';
import type { ShutOut } from '../shut-outs.js';
import { COLLECTIONS, disabled, idOf, type RealmFiles } from './realm-files.js';
import type { Edit } from './written-file.js';
import { type Group, isGroup, type Path } from './written.js';

/** Whom an edit shuts out, if that is all that it does. */
export function shutOutBy(
  { path, old, item }: { path: Path; old?: Group; item?: Group },
  { variables }: RealmFolder,
): ShutOut | undefined {
  // Only users can have a file of their own, which is one list.
  const list = typeof path[0] === 'number' ? 'users' : COLLECTIONS.find((one) => one === path[0]);
  if (!list || !old || (item && !isSame(item, disabled(old)))) return undefined;
  const id = variables.fill(idOf(list, old), () => undefined);
  return { list, id, how: item ? 'disabled' : 'removed' };
}

/** Nothing if the files no longer have the item. */
export async function disabling(
  files: RealmFiles,
  { list, id }: ShutOut,
): Promise<Edit | undefined> {
  const { file, path, items } = await files.listing(list);
  const index = files.indexOf(list, items, id);
  const old = items[index];
  if (!isGroup(old)) return undefined;
  const item = disabled(old);
  const next = items.with(index, item);
  const data = file === files.main ? { ...files.root, [list]: next } : next;
  return { file, data, path: [...path, index], old, item };
}
