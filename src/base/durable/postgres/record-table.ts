import type { PlacedEntry } from '../archive.js';
import type { Query } from './database-link.js';
import type { RecordCipher } from './record-cipher.js';

export interface TableRow {
  readonly realm: string;
  readonly kind: string;
  /** Bytes, so that no encoding or collation has a say in what is equal or comes first. */
  readonly id: Buffer;
  readonly revision: string;
  /** pg gives a bigint as text. */
  readonly expires_at: string | null;
  readonly sealed: Buffer;
}

export function openRow(cipher: RecordCipher, row: TableRow): PlacedEntry {
  const { realm, kind, revision } = row;
  const expiresAt = row.expires_at === null ? undefined : Number(row.expires_at);
  const binding = { realm, kind, id: row.id.toString(), revision, expiresAt };
  const value = cipher.open(binding, row.sealed);
  if (value !== undefined) return { ...binding, value };
  throw new Error(
    `the record ${JSON.stringify(binding.id)} in ${kind} of the realm ${realm} does not decrypt: it has been changed or moved in the database`,
  );
}

/** Says whether every place was free. One order for all writers keeps them from deadlock. */
export async function insertRows(
  query: Query,
  cipher: RecordCipher,
  entries: readonly PlacedEntry[],
): Promise<boolean> {
  if (entries.length === 0) return true;
  const inserted = await query(
    `insert into crossrealm_records (kind, realm, id, revision, expires_at, sealed)
     select * from unnest($1::text[], $2::text[], $3::bytea[], $4::text[], $5::bigint[], $6::bytea[])
     order by 1, 2, 3
     on conflict do nothing returning true`,
    [
      entries.map(({ kind }) => kind),
      entries.map(({ realm }) => realm),
      entries.map(({ id }) => Buffer.from(id)),
      entries.map(({ revision }) => revision),
      entries.map(({ expiresAt }) => expiresAt ?? null),
      entries.map((entry) => cipher.seal(entry, entry.value)),
    ],
  );
  return inserted.length === entries.length;
}
