import { statSync } from 'node:fs';
import { mapInSlices } from '../time/slices.js';

/** Changes whenever the file behind this path does: written, renamed over, or reached by a new link. */
export function stampOf(path: string): string {
  try {
    const found = statSync(path, { bigint: true, throwIfNoEntry: false });
    return found ? `${found.ino} ${found.size} ${found.mtimeNs} ${found.ctimeNs}` : 'absent';
  } catch {
    return 'unreachable';
  }
}

/** In microseconds, by the file system's clock. 0 for a file that was not there. */
export function changeTimeIn(stamp: string): number {
  const [, , , nanoseconds = '0'] = stamp.split(' ');
  return Number(BigInt(nanoseconds) / 1000n);
}

/** Whether each path still has its stamp. */
export async function areCurrent(stamps: ReadonlyMap<string, string>): Promise<boolean> {
  return (await mapInSlices(stamps, ([path, stamp]) => stampOf(path) === stamp)).every(Boolean);
}
