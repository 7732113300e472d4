import type { DataFolder } from '../store/data-folder.js';
import type { Owner } from '../store/records.js';
import type { Clock } from '../time/clock.js';
import { type Change, Durable, type Entry, type Range } from './durable.js';
import { Journal } from './journal.js';

/** Durable records in the data folder, which several processes may share. */
export class FolderDurable extends Durable {
  private readonly journals = new Map<string, Journal>();

  constructor(
    private readonly folder: DataFolder,
    private readonly clock: Clock,
  ) {
    super();
  }

  protected async find(realm: Owner, kind: string, id: string): Promise<Entry | undefined> {
    return (await this.journalOf(realm).current()).get(kind, id, this.clock.now());
  }

  protected async scan(realm: Owner, kind: string, range: Range): Promise<Entry[]> {
    return (await this.journalOf(realm).current()).list(kind, range, this.clock.now());
  }

  protected commit(realm: Owner, changes: readonly Change[], revision: string): Promise<boolean> {
    return this.journalOf(realm).commit(changes, revision);
  }

  private journalOf({ id }: Owner): Journal {
    const journal = this.journals.get(id) ?? new Journal(this.folder, { id }, this.clock);
    this.journals.set(id, journal);
    return journal;
  }
}
