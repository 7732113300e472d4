import { z } from 'zod';
import { randomId } from '../text/secrets.js';
import { mapInSlices } from '../time/slices.js';

export const JOURNAL_FILE = 'records.jsonl';
const VERSION = 1;
const ROWS_IN_A_LINE = 50;

const row = z.object({
  kind: z.string(),
  id: z.string(),
  revision: z.string(),
  /** Absent from a removal. */
  value: z.string().optional(),
  expiresAt: z.number().optional(),
});

export type Row = z.infer<typeof row>;

const line = z.object({ version: z.literal(VERSION), rows: z.array(row) });

const MEMBERS = ['version', 'mark', 'rows', ...Object.keys(row.shape)];

/** One write. `mark` makes each line unique, so a reader can tell that it is still in the same file. */
export const formatLine = (rows: readonly Row[]): string =>
  `${JSON.stringify({ version: VERSION, mark: randomId(), rows }, MEMBERS)}\n`;

/** A whole journal, in lines that are each quick to read. */
export async function formatJournal(rows: readonly Row[]): Promise<string> {
  const parts = Array.from({ length: Math.ceil(rows.length / ROWS_IN_A_LINE) }, (_, index) =>
    rows.slice(index * ROWS_IN_A_LINE, (index + 1) * ROWS_IN_A_LINE),
  );
  return (await mapInSlices(parts, formatLine)).join('');
}

/** Its errors quote nothing, since a line holds secrets. */
export function parseLine(text: string): Row[] {
  let parsed: { version?: unknown } | null;
  try {
    parsed = JSON.parse(text) as typeof parsed;
  } catch {
    throw new Error('is not JSON; restore the file from a backup');
  }
  if (typeof parsed?.version === 'number' && parsed.version > VERSION)
    throw new Error(`has version ${parsed.version}, which only a later release reads`);
  const { data } = line.safeParse(parsed);
  if (!data) throw new Error('is not a list of records; restore the file from a backup');
  return data.rows;
}
