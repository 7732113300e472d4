import type { Snapshot } from '../base/store/last-good.js';
import { RealmFolder } from './realm-folder.js';
import type { Environment } from './variables.js';

/** A folder as it once was, for the real loader to read. The disk is not asked. */
export class KeptFolder extends RealmFolder {
  constructor(
    path: string,
    environment: Environment,
    private readonly kept: Snapshot,
  ) {
    super(path, environment);
    for (const [file, stamp] of kept.stamps) this.stamps.set(file, stamp);
  }

  override get snapshot(): Snapshot {
    return this.kept;
  }

  override has(name: string): boolean {
    return this.kept.contents.has(name);
  }

  override read(name: string): Buffer {
    const bytes = this.kept.contents.get(name);
    if (!bytes) throw new Error('the last good version has no such file');
    return bytes;
  }
}
