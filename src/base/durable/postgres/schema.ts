import { type DatabaseLink, LONG_PATIENCE, type Query } from './database-link.js';
import { KEY_VARIABLE, type RecordCipher } from './record-cipher.js';

/** The schema's version is the number of these that have run. A released one never changes. */
const MIGRATIONS = [
  `create table crossrealm_schema (
     only_row boolean primary key default true check (only_row),
     version integer not null,
     key_check bytea not null
   );
   create table crossrealm_records (
     kind text collate "C" not null,
     realm text collate "C" not null,
     id bytea not null,
     revision text not null,
     expires_at bigint,
     sealed bytea not null,
     primary key (kind, realm, id)
   );
   create index crossrealm_expiries on crossrealm_records (expires_at) where expires_at is not null`,
];

/** Any number that all releases agree on: "xrlm" in ASCII. */
const MIGRATION_LOCK = 0x78_72_6c_6d;
const KEY_CHECK = { realm: '', kind: 'key-check', id: '', revision: '' };

/** For a reader, which changes nothing. */
export async function checkSchema(link: DatabaseLink, cipher: RecordCipher): Promise<void> {
  const version = await versionOf(link.query, link.name, cipher);
  if (version < MIGRATIONS.length)
    throw new Error(`${link.name} does not have this release's tables yet; \`serve\` makes them`);
}

/** Of nodes that start at once, one migrates, and the others wait and then find it done. */
export async function migrate(link: DatabaseLink, cipher: RecordCipher): Promise<void> {
  if ((await versionOf(link.query, link.name, cipher)) === MIGRATIONS.length) return;
  await link.transaction(async (query) => {
    await query('select pg_advisory_xact_lock($1)', [MIGRATION_LOCK]);
    const version = await versionOf(query, link.name, cipher);
    for (const migration of MIGRATIONS.slice(version)) await query(migration);
    await query(
      `insert into crossrealm_schema (version, key_check) values ($1, $2)
       on conflict (only_row) do update set version = excluded.version`,
      [MIGRATIONS.length, cipher.seal(KEY_CHECK, '')],
    );
    return true;
  }, LONG_PATIENCE);
}

/** Zero for an empty database. It throws for one that this release or this key must not touch. */
async function versionOf(query: Query, name: string, cipher: RecordCipher): Promise<number> {
  // `to_regclass` answers from a cache, which misses a table that was made while we waited.
  const tables = await query(
    'select from pg_tables where tablename = $1 and schemaname = any (current_schemas(false))',
    ['crossrealm_schema'],
  );
  if (tables.length === 0) return 0;
  const [row] = await query<{ version: number; key_check: Buffer }>(
    'select * from crossrealm_schema',
    [],
  );
  if (!row)
    throw new Error(`crossrealm_schema in ${name} is empty; restore the database from a backup`);
  if (row.version > MIGRATIONS.length) {
    throw new Error(
      `${name} has schema version ${row.version}, from a later release; this one knows version ${MIGRATIONS.length}`,
    );
  }
  if (cipher.open(KEY_CHECK, row.key_check) === undefined)
    throw new Error(`${KEY_VARIABLE} is not the key that ${name} is encrypted with`);
  return row.version;
}
