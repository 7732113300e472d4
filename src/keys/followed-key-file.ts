import { explain, isDatabaseOutage } from '../base/errors/refusal.js';
import type { Alarms } from '../base/log/alarms.js';
import type { Audit } from '../base/log/audit.js';
import type { DataFiles } from '../base/store/data-files.js';
import { type LastGood, readingTime } from '../base/store/last-good.js';
import type { Owner } from '../base/store/records.js';
import { SECOND } from '../base/text/time.js';
import type { Clock } from '../base/time/clock.js';
import { KEY_FILE, type KeyFile, openKeyFile, parseKeyFile, unreadable } from './key-file.js';

const FRESH_FOR = SECOND;

/** One realm's key file, looked at once a second at most. The last good one outlasts any damage. */
export class FollowedKeyFile {
  private good?: { readonly bytes: Buffer; readonly file: KeyFile };
  private reading?: Promise<KeyFile | undefined>;
  private creating?: Promise<KeyFile>;
  /** Of the file at the last reading that found no fault. */
  private stamp?: string;
  private staleAt = 0;

  constructor(
    private readonly data: DataFiles,
    private readonly audit: Audit,
    private readonly alarms: Alarms,
    private readonly lastGood: LastGood,
    private readonly realm: Owner,
    private readonly clock: Clock,
  ) {
    const bytes = lastGood.inherit(`keys ${realm.id}`)?.contents.get(KEY_FILE);
    this.good = bytes && { bytes, file: parseKeyFile(data, realm, bytes) };
  }

  /** Nothing, if the realm's keys have not been made yet. Known keys never wait for a database. */
  latest(): Promise<KeyFile | undefined> {
    const reading = this.recentReading();
    return this.data.isRemote && this.good ? Promise.resolve(this.good.file) : reading;
  }

  /** Like `latest`, but it knows of every change that was made before the call. */
  async reread(): Promise<KeyFile | undefined> {
    await Promise.allSettled([this.creating, this.reading]);
    if (this.staleAt !== Infinity) this.reading = undefined;
    if (this.data.isRemote) this.stamp = undefined;
    return this.recentReading();
  }

  /** Makes the file only if this process has never seen one. */
  async open(): Promise<KeyFile> {
    return (await this.latest()) ?? (this.creating ??= this.create());
  }

  private recentReading(): Promise<KeyFile | undefined> {
    if (!this.reading || this.clock.elapsed() >= this.staleAt) {
      this.staleAt = Infinity;
      this.reading = this.read().finally(() => (this.staleAt = this.clock.elapsed() + FRESH_FOR));
    }
    return this.reading;
  }

  private async create(): Promise<KeyFile> {
    try {
      const created = await openKeyFile(this.data, this.realm);
      this.reading = this.stamp = undefined;
      return (await this.recentReading()) ?? created;
    } finally {
      this.creating = undefined;
    }
  }

  private async read(): Promise<KeyFile | undefined> {
    const { data, realm, alarms } = this;
    const [known, readAt] = [this.stamp, readingTime()];
    try {
      const stamp = await data.stampOf(realm, KEY_FILE);
      if (stamp !== undefined && stamp === known) return this.good?.file;
      this.stamp = undefined;
      const bytes = await data.read(realm, KEY_FILE);
      if (!bytes && this.good) throw unreadable(data, realm, 'it is gone');
      if (bytes && !this.good?.bytes.equals(bytes)) this.adopt(bytes, readAt);
      this.stamp = stamp;
      alarms.clear('keys_unreadable', realm.id);
    } catch (error) {
      if (!this.good) throw error;
      // The keys are not at fault, and the outage is in the log.
      if (isDatabaseOutage(error)) return this.good.file;
      const detail = `${explain(error)}. The last good keys stay in use`;
      alarms.raise('keys_unreadable', realm.id, detail);
    }
    return this.good?.file;
  }

  private adopt(bytes: Buffer, readAt: number): void {
    const file = parseKeyFile(this.data, this.realm, bytes);
    if (this.good) this.audit.record('keys_changed', { realm: this.realm.id });
    this.good = { bytes, file };
    const contents = new Map([[KEY_FILE, bytes]]);
    this.lastGood.keep(`keys ${this.realm.id}`, { readAt, contents, stamps: new Map() });
  }
}
