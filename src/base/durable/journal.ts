import { existsSync } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { Refusal } from '../errors/refusal.js';
import type { DataFolder } from '../store/data-folder.js';
import { withFileLock } from '../store/file-lock.js';
import type { Owner } from '../store/records.js';
import type { Clock } from '../time/clock.js';
import { Turns } from '../time/turns.js';
import type { Change } from './durable.js';
import { formatJournal, formatLine, JOURNAL_FILE } from './journal-format.js';
import { JournalReader } from './journal-reader.js';

/** A journal is rewritten when it has this many more dead rows than records. */
const SLACK = 100;

/**
 * One realm's records in the data folder: a file with a line for each write. Every process holds
 * the records in memory and reads only the lines that are new to it, so no step costs more in a
 * large realm. A line counts once it is whole, which makes a write atomic.
 */
export class Journal {
  private readonly path: string;
  private readonly turns = new Turns();
  private reader: JournalReader;
  /** Of the file before the last reading that found no fault. */
  private stamp?: string;

  constructor(
    private readonly folder: DataFolder,
    private readonly realm: Owner,
    private readonly clock: Clock,
  ) {
    this.path = folder.pathOf(realm, JOURNAL_FILE);
    this.reader = new JournalReader(this.path);
  }

  async current(): Promise<JournalReader> {
    const stamp = this.folder.stampOf(this.realm, JOURNAL_FILE);
    return stamp !== undefined && stamp === this.stamp ? this.reader : this.readOn();
  }

  commit(changes: readonly Change[], revision: string): Promise<boolean> {
    const rows = changes.map((change) => ({ ...change, revision }));
    return this.turns.take('write', async () => {
      if (!existsSync(this.path)) await this.folder.create(this.realm, JOURNAL_FILE, '');
      return withFileLock(this.path, async (replace, isHeld) => {
        const [reader, now] = [await this.readOn(), this.clock.now()];
        if (
          changes.some(({ kind, id, expected }) => reader.get(kind, id, now)?.revision !== expected)
        )
          return false;
        if (reader.endsInMidLine || reader.rowCount > 2 * reader.count(now) + SLACK)
          return replace((await formatJournal(reader.all(now))) + formatLine(rows));
        await this.append(formatLine(rows), isHeld);
        return true;
      });
    });
  }

  /** A process that has lost its lock must neither write, nor answer that it has. */
  private async append(line: string, isHeld: () => boolean): Promise<void> {
    if (isHeld()) await appendFile(this.path, line, { flush: true });
    if (!isHeld())
      throw new Refusal('busy', `the change to ${this.path} took so long that another went ahead`);
  }

  private readOn(): Promise<JournalReader> {
    return this.turns.take('read', async () => {
      const stamp = this.folder.stampOf(this.realm, JOURNAL_FILE);
      this.reader = await this.reader.readOn();
      this.stamp = stamp;
      return this.reader;
    });
  }
}
