import { readFile } from 'node:fs/promises';
import type { Fault } from './faults.js';
import type { Realm } from './realm.js';
import { textOf } from './yaml-file.js';
import { YamlSource } from './yaml/yaml-source.js';

/** Something to say of one setting in a realm file that has loaded. */
export interface Remark {
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

/** Finds the lines only when asked, so that a realm need not keep its parsed file. */
export async function locate({ file }: Realm, remarks: readonly Remark[]): Promise<Fault[]> {
  const lines = remarks.length > 0 ? await linesIn(file, remarks) : [];
  return remarks.map(({ message }, at) => ({ file, line: lines[at] ?? 1, message }));
}

async function linesIn(file: string, remarks: readonly Remark[]): Promise<number[]> {
  try {
    const source = await YamlSource.read(file, textOf(file, await readFile(file)).text);
    return await source.linesOf(remarks.map(({ path }) => path));
  } catch {
    // The file has been broken or removed since the realm was read.
    return [];
  }
}
