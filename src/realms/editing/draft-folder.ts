import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, sep } from 'node:path';
import { RealmFolder } from '../realm-folder.js';
import type { Environment } from '../variables.js';
import { filesOfDryRun } from './review.js';

export interface Draft {
  readonly path: string;
  readonly bytes: Buffer;
  /** The values that an admin has written. Any of them may turn out to name a file. */
  readonly freshValues: ReadonlySet<string>;
}

/** A realm's folder as it would be after an edit, for the real loader to read. */
export class DraftFolder extends RealmFolder {
  constructor(
    path: string,
    environment: Environment,
    private readonly draft: Draft,
  ) {
    super(path, environment);
  }

  override read(name: string): Buffer {
    if (this.draft.freshValues.has(name) && !isInFolder(this.pathOf('.'), name))
      throw new Error("it must name a file inside the realm's folder");
    return super.read(name);
  }

  protected override bytesAt(path: string): Buffer {
    if (path === this.draft.path) return this.draft.bytes;
    return filesOfDryRun()?.get(path) ?? super.bytesAt(path);
  }
}

/** It answers alike for files that exist and files that do not. */
export function isInFolder(folder: string, name: string): boolean {
  if (isAbsolute(name) || name.split(/[\\/]/).includes('..')) return false;
  let path = join(folder, name);
  while (!existsSync(path)) path = dirname(path);
  return (realpathSync(path) + sep).startsWith(realpathSync(folder) + sep);
}
