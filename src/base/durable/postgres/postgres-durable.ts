import type { Owner } from '../../store/records.js';
import type { Clock } from '../../time/clock.js';
import { type Change, Durable, type Entry, type Range } from '../durable.js';
import { type DatabaseLink, Deadlock, type Query } from './database-link.js';
import type { RecordCipher } from './record-cipher.js';
import { insertRows, openRow, type TableRow } from './record-table.js';

const SWEPT_AT_ONCE = 1000;

const LIVE_OF_KIND = `select * from crossrealm_records
  where kind = $1 and realm = $2 and (expires_at is null or expires_at > $3)`;

/** Durable records as the rows of one table. Every value is encrypted. */
export class PostgresDurable extends Durable {
  constructor(
    /** Gives the link once the schema and the key have been checked. */
    private readonly link: () => Promise<DatabaseLink>,
    private readonly cipher: RecordCipher,
    private readonly clock: Clock,
  ) {
    super();
  }

  /** By realm. One statement serves all realms. */
  async revisionsOf(kind: string, id: string): Promise<Map<string, string>> {
    const rows = await (
      await this.link()
    ).query<TableRow>(
      'select realm, revision from crossrealm_records where kind = $1 and id = $2',
      [kind, Buffer.from(id)],
    );
    return new Map(rows.map(({ realm, revision }) => [realm, revision]));
  }

  /** Erases what has expired, which is absent already. */
  async sweep(): Promise<void> {
    const { query } = await this.link();
    const statement = `delete from crossrealm_records where ctid = any (array(
        select ctid from crossrealm_records where expires_at <= $1 limit $2 for update skip locked
      )) returning true`;
    let swept = SWEPT_AT_ONCE;
    while (swept === SWEPT_AT_ONCE)
      swept = (await query(statement, [this.clock.now(), SWEPT_AT_ONCE])).length;
  }

  protected async find(realm: Owner, kind: string, id: string): Promise<Entry | undefined> {
    return (await this.select(realm, kind, 'id = $4', [Buffer.from(id)]))[0];
  }

  protected scan(
    realm: Owner,
    kind: string,
    { prefix = '', after, limit }: Range,
  ): Promise<Entry[]> {
    const start = Buffer.from(prefix);
    const resume = after === undefined ? start : Buffer.from(`${after}\0`);
    // UTF-8 never has this byte, so all that begins with the prefix comes before.
    const end = Buffer.concat([start, Buffer.of(0xff)]);
    const from = resume.compare(start) > 0 ? resume : start;
    return this.select(realm, kind, 'id >= $4 and id < $5 order by id limit $6', [
      from,
      end,
      limit,
    ]);
  }

  protected async commit(
    realm: Owner,
    changes: readonly Change[],
    revision: string,
  ): Promise<boolean> {
    const entries = changes.flatMap(({ kind, id, value, expiresAt }) =>
      value === undefined ? [] : [{ realm: realm.id, kind, id, revision, expiresAt, value }],
    );
    try {
      return await (
        await this.link()
      ).transaction(
        async (query) =>
          (await this.removeExpected(query, realm, changes)) &&
          insertRows(query, this.cipher, entries),
      );
    } catch (error) {
      if (error instanceof Deadlock) return false;
      throw error;
    }
  }

  /**
   * Deletes the rows that are as expected, or have expired where none is expected. Any other row
   * stays, and fails either the count here or the insertion that follows.
   */
  private async removeExpected(
    query: Query,
    realm: Owner,
    changes: readonly Change[],
  ): Promise<boolean> {
    const removed = await query<{ expected: string | null }>(
      `with locked as (
         select kind, id, expected
         from unnest($3::text[], $4::bytea[], $5::text[]) as changes (kind, id, expected)
         join crossrealm_records records using (kind, id)
         where realm = $1 and case when expires_at <= $2 then expected is null else revision = expected end
         order by kind, id
         for update of records
       )
       delete from crossrealm_records records using locked
       where (records.kind, records.realm, records.id) = (locked.kind, $1, locked.id)
       returning expected`,
      [
        realm.id,
        this.clock.now(),
        changes.map(({ kind }) => kind),
        changes.map(({ id }) => Buffer.from(id)),
        changes.map(({ expected }) => expected ?? null),
      ],
    );
    const met = removed.filter(({ expected }) => expected !== null);
    return met.length === changes.filter(({ expected }) => expected !== undefined).length;
  }

  private async select(
    owner: Owner,
    kind: string,
    condition: string,
    values: unknown[],
  ): Promise<Entry[]> {
    const { query } = await this.link();
    const rows = await query<TableRow>(`${LIVE_OF_KIND} and ${condition}`, [
      kind,
      owner.id,
      this.clock.now(),
      ...values,
    ]);
    return rows.map((row) => {
      const { id, value, revision, expiresAt } = openRow(this.cipher, row);
      return { id, value, revision, expiresAt };
    });
  }
}
