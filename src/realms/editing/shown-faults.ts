import { basename, join } from 'node:path';
import type { Fault } from '../faults.js';
import type { RealmsFolder } from '../load-realms.js';
import type { SettingFault } from '../yaml-file.js';
import { faultAt, type FieldFault } from './invalid-edit.js';
import type { Path } from './written.js';

export interface EditedItem {
  readonly file: string;
  readonly path: Path;
}

/** A realm's faults as an admin sees them. Those within `item` are tied to their field. */
export function shownFaults(
  faults: readonly Fault[],
  { folder }: RealmsFolder,
  id: string,
  item?: EditedItem,
): FieldFault[] {
  const shorten = (message: string): string => message.replaceAll(join(folder, id, '/'), '');
  return faults.map((fault) => {
    const { file, line, message, path, problem } = fault as Fault & Partial<SettingFault>;
    const isInItem = file === item?.file && item.path.every((step, at) => path?.[at] === step);
    if (isInItem && path && problem) return faultAt(path.slice(item.path.length), shorten(problem));
    return { message: `${basename(file)}:${line}: ${shorten(message)}` };
  });
}
