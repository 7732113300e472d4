import { stampOf } from '../base/store/file-stamp.js';
import { RealmFolder } from './realm-folder.js';
import type { Settled } from './settling.js';
import type { Environment } from './variables.js';

/** A realm's folder as the watcher saw it stand still, which may be behind what it holds now. */
export class SettledFolder extends RealmFolder {
  /** Set once a file has been read that was not as the watcher saw it. */
  isUnsettled = false;

  constructor(
    path: string,
    environment: Environment,
    private readonly settled: ReadonlyMap<string, Settled>,
  ) {
    super(path, environment);
    this.stamps.set(this.realmFile, settled.get(this.realmFile)?.stamp ?? stampOf(this.realmFile));
  }

  protected override bytesAt(path: string): Buffer {
    const seen = this.settled.get(path);
    if (seen) this.stamps.set(path, seen.stamp);
    if (seen?.bytes) return seen.bytes;
    try {
      return super.bytesAt(path);
    } finally {
      if (seen && stampOf(path) !== seen.stamp) this.isUnsettled = true;
    }
  }
}
