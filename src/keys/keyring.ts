import { Injectable } from '@nestjs/common';
import { Alarms } from '../base/log/alarms.js';
import { Audit } from '../base/log/audit.js';
import { DataFiles } from '../base/store/data-files.js';
import { LastGood } from '../base/store/last-good.js';
import { Clock } from '../base/time/clock.js';
import { FollowedKeyFile } from './followed-key-file.js';
import type { KeyFile } from './key-file.js';
import type { KeyOwner } from './key-timeline.js';
import { type RealmKeys, realmKeys } from './realm-keys.js';

export type { RealmKeys };

@Injectable()
export class Keyring {
  private readonly files = new Map<string, FollowedKeyFile>();
  private readonly made = new WeakMap<KeyOwner, { file: KeyFile; keys: RealmKeys }>();

  constructor(
    private readonly data: DataFiles,
    private readonly audit: Audit,
    private readonly alarms: Alarms,
    private readonly lastGood: LastGood,
    private readonly clock: Clock,
  ) {}

  /** Waits for a new realm's keys. It returns the same object for as long as nothing changes. */
  async of(realm: KeyOwner): Promise<RealmKeys> {
    const file = await this.follow(realm).open();
    const now = this.clock.now();
    const known = this.made.get(realm);
    if (known?.file === file && now < known.keys.validUntil) return known.keys;
    const keys = realmKeys(realm, file, now);
    this.made.set(realm, { file, keys });
    return keys;
  }

  /** Generates nothing. */
  stored(realm: KeyOwner): Promise<KeyFile | undefined> {
    return this.follow(realm).latest();
  }

  /** Like `stored`, but it knows of a change that has only just been made. */
  reread(realm: KeyOwner): Promise<KeyFile | undefined> {
    return this.follow(realm).reread();
  }

  /** A realm that comes back under this name gets the keys that are on disk then. */
  forget(id: string): void {
    this.files.delete(id);
    this.lastGood.drop(`keys ${id}`);
    this.alarms.clear('keys_unreadable', id);
  }

  private follow({ id }: KeyOwner): FollowedKeyFile {
    const file =
      this.files.get(id) ??
      new FollowedKeyFile(this.data, this.audit, this.alarms, this.lastGood, { id }, this.clock);
    this.files.set(id, file);
    return file;
  }
}
