import { Injectable } from '@nestjs/common';
import { areCurrent, stampOf } from '../../base/store/file-stamp.js';
import { Clock } from '../../base/time/clock.js';
import { loadRealm } from '../load-realms.js';
import { RealmWatcher } from '../realm-watcher.js';
import type { Realm } from '../realm.js';
import { Realms } from '../realms.js';
import { hasOnlyNewSecret } from './client-secrets.js';
import { COLLECTIONS, idOf } from './realm-files.js';
import type { Group, Path } from './written.js';

const NOUNS = { applications: 'application', trustedIdps: 'trusted IdP', users: 'user' } as const;

/** An edit in a few words. In a file of their own, users have only an index for a path. */
export function summaryOf({ path, old, item }: { path: Path; old?: Group; item?: Group }): string {
  if (path.length === 0) return 'Changed the settings';
  const collection = COLLECTIONS.find((name) => name === path[0]) ?? 'users';
  if (old && item && hasOnlyNewSecret(old, item) && collection === 'applications')
    return `Gave the application ${idOf(collection, item)} a new secret`;
  const verb = !old ? 'Added' : item ? 'Changed' : 'Removed';
  return `${verb} the ${NOUNS[collection]} ${idOf(collection, item ?? old ?? null)}`;
}

/** A change to a realm's files that has passed every check. */
export interface Save {
  readonly after: Realm;
  /** The files that it changes. */
  readonly paths: readonly string[];
  readonly by: string;
  readonly summary: string;
}

export interface Saved extends Save {
  /** What it replaced, if that is a version which this process has not served. */
  readonly before?: Realm;
  readonly stamps: ReadonlyMap<string, string>;
  readonly at: number;
}

/** Says who saved which version. A watcher sees only the files, and can miss a version that soon goes. */
@Injectable()
export class Saves {
  private readonly listeners: ((saved: Saved) => void)[] = [];

  constructor(
    private readonly watcher: RealmWatcher,
    private readonly realms: Realms,
    private readonly clock: Clock,
  ) {}

  /** The listener must not throw. */
  whenSaved(listener: (saved: Saved) => void): void {
    this.listeners.push(listener);
  }

  /** The realm as its files are now, unless they have faults. */
  async onDisk(id: string): Promise<Realm | undefined> {
    const served = this.realms.get(id);
    if (served && (await areCurrent(served.files))) return served;
    return loadRealm(this.watcher.realmsFolder, id).catch(() => undefined);
  }

  /** For a realm whose folder an admin has just made. */
  madeRealm(after: Realm, by: string): void {
    const saved = { after, paths: [after.file], by, summary: 'Made the realm' };
    this.tell({ ...saved, stamps: after.files, at: this.clock.now() });
  }

  /** Under the realm's lock. `write` says whether it wrote. */
  async make(save: Save, write: () => Promise<boolean>): Promise<boolean> {
    const { after, paths } = save;
    if (paths.length === 0) return write();
    const found = await this.onDisk(after.id);
    const before = found === this.realms.get(after.id) ? undefined : found;
    const at = this.clock.now();
    if (!(await write())) return false;
    const stamps = new Map([
      ...after.files,
      ...paths.map((path) => [path, stampOf(path)] as const),
    ]);
    this.tell({ ...save, before, stamps, at });
    return true;
  }

  private tell(saved: Saved): void {
    for (const listener of this.listeners) listener(saved);
  }
}
