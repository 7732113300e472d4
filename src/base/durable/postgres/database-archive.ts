import type { Owner } from '../../store/records.js';
import type { Clock } from '../../time/clock.js';
import { type Archive, notEmpty, type TakeBatch } from '../archive.js';
import { type DatabaseLink, LONG_PATIENCE, type Query } from './database-link.js';
import type { RecordCipher } from './record-cipher.js';
import { insertRows, openRow, type TableRow } from './record-table.js';

/** A saved document may take megabytes. */
const BATCH = 250;

export class DatabaseArchive implements Archive {
  constructor(
    readonly name: string,
    private readonly link: () => Promise<DatabaseLink>,
    private readonly cipher: RecordCipher,
    private readonly clock: Clock,
  ) {}

  async isEmpty(): Promise<boolean> {
    return hasNoRows((await this.link()).query);
  }

  /** A cursor sees the table as it was when the cursor was opened, and holds up no writer. */
  async each(take: TakeBatch): Promise<void> {
    await (
      await this.link()
    ).transaction(async (query) => {
      await query(
        `declare everything no scroll cursor for select * from crossrealm_records
         where expires_at is null or expires_at > $1 order by kind, realm, id`,
        [this.clock.now()],
      );
      for (;;) {
        const rows = await query<TableRow>(`fetch ${BATCH} from everything`, []);
        if (rows.length === 0) return true;
        await take(rows.map((row) => openRow(this.cipher, row)));
      }
    }, LONG_PATIENCE);
  }

  async fill(produce: (take: TakeBatch) => Promise<void>): Promise<void> {
    // Asked first without the lock, which would hold up the writes of a database that is in use.
    if (!(await this.isEmpty())) throw notEmpty(this);
    await (
      await this.link()
    ).transaction(async (query) => {
      await query('lock table crossrealm_records in exclusive mode');
      if (!(await hasNoRows(query))) throw notEmpty(this);
      await produce(async (entries) => {
        if (!(await insertRows(query, this.cipher, entries))) throw notEmpty(this);
      });
      await query('analyze crossrealm_records');
      return true;
    }, LONG_PATIENCE);
  }

  async holds({ id }: Owner): Promise<boolean> {
    return (await this.link()).transaction(
      async (query) =>
        (await query('select from crossrealm_records where realm = $1 limit 1', [id])).length > 0,
      LONG_PATIENCE,
    );
  }

  async remove({ id }: Owner): Promise<void> {
    await (
      await this.link()
    ).transaction(async (query) => {
      await query('delete from crossrealm_records where realm = $1', [id]);
      return true;
    }, LONG_PATIENCE);
  }
}

async function hasNoRows(query: Query): Promise<boolean> {
  return (await query('select from crossrealm_records limit 1', [])).length === 0;
}
