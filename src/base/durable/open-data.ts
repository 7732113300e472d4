import type { Variables } from '../input/secret-variable.js';
import type { Audit } from '../log/audit.js';
import type { DataFiles } from '../store/data-files.js';
import { DataFolder } from '../store/data-folder.js';
import type { Clock } from '../time/clock.js';
import type { Archive } from './archive.js';
import type { Durable } from './durable.js';
import { checkIsWhole, FolderArchive } from './folder-archive.js';
import { FolderDurable } from './folder-durable.js';
import { looksLikeUrl } from './postgres/database-url.js';

export interface DataPlace {
  /** The data folder. Beside a database, it is only searched for keys that were left behind. */
  readonly data?: string;
  /** A PostgreSQL URL. */
  readonly database?: string;
}

export interface Surroundings {
  /** Only who will write makes and migrates a database's tables. */
  readonly purpose: 'read' | 'write';
  readonly environment: Variables;
  readonly clock: Clock;
  readonly log?: Pick<Audit, 'warn' | 'record'>;
}

/** A data folder or a database. */
export interface Data {
  readonly files: DataFiles;
  readonly durable: Durable;
  readonly archive: Archive;
  /** As the last use found it. A folder has no such state. */
  readonly isUp?: () => boolean;
  /** Throws what makes it unfit for use. A database also does this before its first use. */
  check(): Promise<void>;
  close(): Promise<void>;
}

export async function openData(
  { data, database }: DataPlace,
  surroundings: Surroundings,
): Promise<Data> {
  // As a folder's name, its password would be in every message.
  if (data && looksLikeUrl(data))
    throw new Error('the data folder is a URL; give a database with --database');
  if (database) {
    const { openDatabase } = await import('./postgres/open-database.js');
    return openDatabase(database, data ? new DataFolder(data) : undefined, surroundings);
  }
  if (!data) throw new Error('neither a data folder nor a database is given');
  const files = new DataFolder(data);
  return {
    files,
    durable: new FolderDurable(files, surroundings.clock),
    archive: new FolderArchive(data, surroundings.clock),
    check: async () => checkIsWhole(data),
    close: async () => {},
  };
}
