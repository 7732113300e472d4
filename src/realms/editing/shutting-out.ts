import { isDeepStrictEqual as isSame } from 'node:util';
import type { RealmFolder } from '../realm-folder.js';
import type { ShutOut } from '../shut-outs.js';
import { COLLECTIONS, idOf } from './realm-files.js';
import type { Group, Path } from './written.js';

/** Whom an edit shuts out, if that is all that it does. */
export function shutOutBy(
  { path, old, item }: { path: Path; old?: Group; item?: Group },
  { variables }: RealmFolder,
): ShutOut | undefined {
  // Only users can have a file of their own, which is one list.
  const list = typeof path[0] === 'number' ? 'users' : COLLECTIONS.find((one) => one === path[0]);
  if (!list || !old || (item && !isSame(item, { ...old, enabled: 'false' }))) return undefined;
  const id = variables.fill(idOf(list, old), () => undefined);
  return { list, id, how: item ? 'disabled' : 'removed' };
}
