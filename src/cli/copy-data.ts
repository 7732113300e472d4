import type { Archive } from '../base/durable/archive.js';
import type { DataPlace } from '../base/durable/open-data.js';
import { looksLikeUrl } from '../base/durable/postgres/database-url.js';
import { secretVariable } from '../base/input/secret-variable.js';
import { DATABASE_VARIABLE } from './options.js';
import { withData } from './with-data.js';

export async function copy(from: string, to: string): Promise<void> {
  const [origin, destination] = [placeOf(from), placeOf(to)];
  await withData(origin, 'read', async ({ archive: source }) => {
    // A mistyped folder must not pass for a backup.
    if (await source.isEmpty()) throw new Error(`${source.name} holds nothing to copy`);
    await withData(destination, 'write', ({ archive: target }) => transfer(source, target));
  });
  if (destination.data)
    console.log('The folder holds private keys and other secrets, and is not encrypted.');
}

async function transfer(source: Archive, target: Archive): Promise<void> {
  const counts = new Map<string, number>();
  await target.fill((take) =>
    source.each((entries) => {
      for (const { realm } of entries) counts.set(realm, (counts.get(realm) ?? 0) + 1);
      return take(entries);
    }),
  );
  console.log(`Copied ${source.name} to ${target.name}`);
  for (const realm of [...counts.keys()].toSorted())
    console.log(`  ${realm} (records: ${counts.get(realm)})`);
}

/** The word `database` keeps a password off the command line. */
function placeOf(argument: string): DataPlace {
  if (looksLikeUrl(argument)) return { database: argument };
  if (argument !== 'database') return { data: argument };
  const database = secretVariable(process.env, DATABASE_VARIABLE);
  if (database) return { database };
  throw new Error(`${DATABASE_VARIABLE} is not set; for a folder of that name, write ./database`);
}
