import type { DataFolder } from '../../store/data-folder.js';
import { HOUR } from '../../text/time.js';
import type { Clock } from '../../time/clock.js';
import type { Data, Surroundings } from '../open-data.js';
import { DatabaseArchive } from './database-archive.js';
import { DatabaseFiles } from './database-files.js';
import { DatabaseLink } from './database-link.js';
import { parseDatabaseUrl } from './database-url.js';
import { PostgresDurable } from './postgres-durable.js';
import { RecordCipher } from './record-cipher.js';
import { checkSchema, migrate } from './schema.js';

/** It connects at first use, and touches no record before the schema and the key have been checked. */
export function openDatabase(
  url: string,
  formerFolder: DataFolder | undefined,
  { purpose, environment, clock, log }: Surroundings,
): Data {
  const cipher = new RecordCipher(environment);
  const link = new DatabaseLink(parseDatabaseUrl(url), clock, log);
  const prepare = purpose === 'write' ? migrate : checkSchema;
  let prepared: Promise<void> | undefined;
  const checkedLink = async (): Promise<DatabaseLink> => {
    await (prepared ??= prepare(link, cipher).catch((error: unknown) => {
      prepared = undefined;
      throw error;
    }));
    return link;
  };
  const durable = new PostgresDurable(checkedLink, cipher, clock);
  const closing = new AbortController();
  if (purpose === 'write') void keepSweeping(durable, clock, closing.signal);
  return {
    durable,
    files: new DatabaseFiles(link.name, durable, formerFolder, clock),
    archive: new DatabaseArchive(link.name, checkedLink, cipher, clock),
    isUp: () => link.isUp,
    check: async () => {
      await checkedLink();
    },
    close: () => {
      closing.abort();
      return link.close();
    },
  };
}

/** The link logs a failure, and the next round makes up for it. */
async function keepSweeping(
  durable: PostgresDurable,
  clock: Clock,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    await clock
      .sleep(HOUR, signal)
      .then(() => durable.sweep())
      .catch(() => undefined);
  }
}
