import { existsSync, statSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { createFile, type Replace, withFileLock } from '../../base/store/file-lock.js';
import type { Environment } from '../variables.js';
import { DraftFolder } from './draft-folder.js';

export interface NewFile {
  readonly bytes: Buffer;
  /** What it holds now. Absent if there is no such file. */
  readonly old?: Buffer;
  /** The most that a file which is made may allow. */
  readonly mode?: number;
}

/** A change of whole files. */
export interface Rewrite {
  /** By path. */
  readonly files: ReadonlyMap<string, NewFile>;
  /** As in a `Draft`. */
  readonly freshValues: ReadonlySet<string>;
  /** Files that the realm begins to take its users from. */
  readonly adopted: readonly string[];
  readonly summary: string;
}

/** A realm's folder as it would be after a rewrite. */
export class RewrittenFolder extends DraftFolder {
  constructor(
    path: string,
    environment: Environment,
    private readonly rewrite: Rewrite,
  ) {
    super(path, environment, { path: '', bytes: Buffer.of(), freshValues: rewrite.freshValues });
  }

  protected override bytesAt(path: string): Buffer {
    return this.rewrite.files.get(path)?.bytes ?? super.bytesAt(path);
  }
}

/**
 * The realm's own file goes last, since it names the others. If a file is no longer as it was read,
 * or cannot be written, those that have been replaced get their content back.
 */
export async function saveAll(
  files: ReadonlyMap<string, NewFile>,
  realmFile: string,
  replaceMain: Replace,
): Promise<boolean> {
  const replaced: [string, NewFile][] = [];
  let isDone = false;
  try {
    for (const [path, file] of files) {
      if (path === realmFile) continue;
      if (!file.old) await create(path, file, realmFile);
      else if (await swap(path, file.old, file.bytes)) replaced.push([path, file]);
      else return false;
    }
    const main = files.get(realmFile);
    isDone = !main || (await replaceMain(main.bytes, { expected: main.old }));
    return isDone;
  } finally {
    if (!isDone) for (const [path, { bytes, old }] of replaced) await swap(path, bytes, old!);
  }
}

const swap = (path: string, expected: Buffer, bytes: Buffer): Promise<boolean> =>
  withFileLock(path, (replace) => replace(bytes, { expected }));

/** It may hold secrets, so nobody can read it who cannot read the realm's own file. */
async function create(
  path: string,
  { bytes, mode = 0o660 }: NewFile,
  realmFile: string,
): Promise<void> {
  if (!existsSync(dirname(path))) await mkdir(dirname(path), { recursive: true });
  await createFile(path, bytes, statSync(realmFile).mode & mode & 0o660);
}
