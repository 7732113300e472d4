import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { errorCode } from '../base/errors/system-error.js';
import { stampOf } from '../base/store/file-stamp.js';
import { MAX_FILE_BYTES } from './yaml/limits.js';

/** Of one realm. Further files settle by their names' stamps alone. */
const MAX_OPEN = 16;

/** A version of a file that has stood still. It has no bytes if it is read by its name. */
export interface Settled {
  readonly stamp: string;
  readonly bytes?: Buffer;
}

interface Held extends Settled {
  readonly descriptor: number;
  readonly state: string;
}

/**
 * The changed files of a realm, from one look to the next. A file that is still being written may
 * be valid so far, and yet lack its access rules, so a version counts once nobody has written to it
 * for that long. It is held open, since its name may by then lead to a later version, and always will
 * while a script makes one edit after another.
 */
export class Settling {
  private readonly files = new Map<string, Settled | Held>();

  constructor(changed: Iterable<string>) {
    for (const path of changed) {
      const stamp = stampOf(path);
      this.files.set(path, (this.files.size < MAX_OPEN && hold(path, stamp)) || { stamp });
    }
  }

  /** The versions that were seen, unless one has been written to since. Call it once. */
  end(): ReadonlyMap<string, Settled> | undefined {
    const seen = [...this.files];
    const isStill = seen.every(([path, file]) =>
      'descriptor' in file ? hasStood(file) : stampOf(path) === file.stamp,
    );
    for (const [, file] of seen) if ('descriptor' in file) closeSync(file.descriptor);
    return isStill ? this.files : undefined;
  }
}

function hold(path: string, stamp: string): Held | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const found = fstatSync(descriptor);
    if (!found.isFile() || found.size > MAX_FILE_BYTES) throw new Error('the loader refuses it');
    return { stamp, descriptor, state: stateOf(descriptor), bytes: readFileSync(descriptor) };
  } catch {
    if (descriptor !== undefined) closeSync(descriptor);
    return undefined;
  }
}

function hasStood({ descriptor, state }: Held): boolean {
  try {
    return stateOf(descriptor) === state;
  } catch (error) {
    // NFS forgets a file once another machine has renamed a new version over it.
    return errorCode(error) === 'ESTALE';
  }
}

/** Not the time of its last change of any kind, which also moves when it loses its name. */
function stateOf(descriptor: number): string {
  const { size, mtimeNs } = fstatSync(descriptor, { bigint: true });
  return `${size} ${mtimeNs}`;
}
