import { type BeforeApplicationShutdown, Injectable, type OnModuleInit } from '@nestjs/common';
import { explain } from '../base/errors/refusal.js';
import { Alarms } from '../base/log/alarms.js';
import { Audit } from '../base/log/audit.js';
import { areCurrent, changeTimeIn } from '../base/store/file-stamp.js';
import { digest } from '../base/text/secrets.js';
import { SECOND } from '../base/text/time.js';
import { Clock } from '../base/time/clock.js';
import { inTime } from '../base/time/time-limit.js';
import { Turns } from '../base/time/turns.js';
import { type Saved, Saves } from '../realms/editing/saves.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import { filesOf } from './version-files.js';
import { type Sighting, Versions } from './versions.js';

const RETRY_AFTER = 2 * SECOND;
const PATIENCE_AT_SHUTDOWN = 5 * SECOND;
/** Of one realm, while the records cannot be written. The newest always has room. */
export const WAITING = { sightings: 200, bytes: 64 * 2 ** 20 };

interface Waiting extends Omit<Sighting, 'files'> {
  /** Not the whole realm, which takes far more memory than its files. */
  readonly source: Parameters<typeof filesOf>[0];
  readonly bytes: number;
}

/** Records each version of a realm that this process serves or saves. Nothing waits for it. */
@Injectable()
export class HistoryWriter implements OnModuleInit, BeforeApplicationShutdown {
  private readonly queues = new Map<string, Waiting[]>();
  private readonly flushes = new Turns();
  private isStopped = false;

  constructor(
    private readonly versions: Versions,
    private readonly realms: Realms,
    private readonly saves: Saves,
    private readonly alarms: Alarms,
    private readonly audit: Audit,
    private readonly clock: Clock,
  ) {}

  onModuleInit(): void {
    // These may have been changed while no node ran.
    for (const realm of this.realms.all)
      this.queue(realm, { at: latestChange(realm.files) / 1000 });
    this.realms.whenChanged(({ id, after }) => {
      if (after) this.queue(after, { at: this.clock.now() });
      void this.flush(id);
    });
    this.saves.whenSaved((saved) => this.saved(saved));
    void this.keepWriting();
  }

  async beforeApplicationShutdown(): Promise<void> {
    await inTime(this.flushAll(), PATIENCE_AT_SHUTDOWN).catch(() => undefined);
    this.isStopped = true;
  }

  /** Writes what this process has of a realm's versions. A failure is an alarm, and is not thrown. */
  flush(id: string): Promise<void> {
    return this.flushes.take(id, async () => {
      const queue = this.queues.get(id) ?? [];
      try {
        for (let next; (next = queue[0]) && !this.isStopped;) {
          await this.versions.add({ id }, { ...next, files: await filesOf(next.source) });
          if (queue[0] === next) queue.shift();
        }
        if (this.queues.get(id)?.length === 0) this.queues.delete(id);
        this.alarms.clear('history_not_written', id);
      } catch (error) {
        this.alarms.raise(
          'history_not_written',
          id,
          `Versions cannot be written to the durable records (${explain(error).split(',')[0]}). Edits take effect, and the latest wait in memory.`,
        );
      }
    });
  }

  private saved({ before, after, stamps, by, summary, at }: Saved): void {
    if (before) this.queue(before, { at });
    // Another node may have written since, and the stamps would then be of its edit.
    const order = Math.min(at * 1000, latestChange(stamps));
    this.queue({ ...after, files: stamps }, { at, order, author: { by, summary } });
    void this.flush(after.id);
  }

  private queue(
    { id, files, snapshot, redact, operatorsFiles, file }: Realm,
    { at, order, author }: Pick<Sighting, 'at' | 'author'> & { order?: number },
  ): void {
    const queue = this.queues.get(id) ?? [];
    this.queues.set(id, queue);
    const stamp = digest([...files.values()].toSorted().join());
    if (!author && queue.some((one) => one.stamp === stamp)) return;
    queue.push({
      source: { snapshot, redact, operatorsFiles, file },
      bytes: [...snapshot.contents.values()].reduce((sum, { length }) => sum + length, 0),
      at: Math.floor(at),
      order: order ?? latestChange(files),
      stamp,
      author,
      isStillOnDisk: checkerOf(files),
    });
    while (queue.length > 1 && isTooLong(queue))
      this.audit.warn('version_lost', { realm: id, admin: queue.shift()?.author?.by });
  }

  private async keepWriting(): Promise<void> {
    while (!this.isStopped) {
      await this.flushAll();
      await this.clock.sleep(RETRY_AFTER);
    }
  }

  /** One realm at a time, since a start has them all to look at. */
  private async flushAll(): Promise<void> {
    for (const id of Array.from(this.queues.keys())) await this.flush(id);
  }
}

const checkerOf = (stamps: Realm['files']) => (): Promise<boolean> => areCurrent(stamps);

const isTooLong = (queue: readonly Waiting[]): boolean =>
  queue.length > WAITING.sightings ||
  queue.reduce((sum, { bytes }) => sum + bytes, 0) > WAITING.bytes;

const latestChange = (stamps: Realm['files']): number =>
  [...stamps.values()].reduce((latest, stamp) => Math.max(latest, changeTimeIn(stamp)), 0);
