import { readFileSync } from 'node:fs';
import type { Fault } from './faults.js';
import type { Realm } from './realm.js';
import { lineFinder, textOf } from './yaml-file.js';

/** Something to say of one setting in a realm file that has loaded. */
export interface Remark {
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

/** Finds the lines only when asked, so that a realm need not keep its parsed file. */
export function locate({ file }: Realm, remarks: readonly Remark[]): Fault[] {
  const lineOf = remarks.length > 0 ? linesIn(file) : undefined;
  return remarks.map(({ path, message }) => ({ file, line: lineOf?.(path) ?? 1, message }));
}

function linesIn(file: string): ReturnType<typeof lineFinder> | undefined {
  try {
    return lineFinder(file, textOf(file, readFileSync(file)).text);
  } catch {
    // The file has been broken or removed since the realm was read.
    return undefined;
  }
}
