import { isDeepStrictEqual as isSame } from 'node:util';
import type { RealmFolder } from '../realm-folder.js';
import type { ShutOut } from '../shut-outs.js';
import { type Collection, idOf } from './realm-files.js';
import type { Group } from './written.js';

/** Whom the change of an item shuts out, if that is all that it does. */
export function shutOutBy(
  list: Collection,
  old: Group | undefined,
  item: Group | undefined,
  { variables }: RealmFolder,
): ShutOut | undefined {
  if (!old || (item && !isSame(item, { ...old, enabled: 'false' }))) return undefined;
  const id = variables.fill(idOf(list, old), () => undefined);
  return { list, id, how: item ? 'disabled' : 'removed' };
}
