import { existsSync, statSync } from 'node:fs';
import { appendFile, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode } from '../errors/system-error.js';
import { DataFolder, IGNORE_FILE, makeDataFolder } from '../store/data-folder.js';
import type { Owner } from '../store/records.js';
import { syncFolder } from '../store/sync-folder.js';
import { decodeText } from '../text/decode.js';
import { randomId } from '../text/secrets.js';
import type { Clock } from '../time/clock.js';
import { type Archive, FILES, notEmpty, type PlacedEntry, type TakeBatch } from './archive.js';
import { MAX_CHANGES } from './durable.js';
import { formatJournal, JOURNAL_FILE } from './journal-format.js';
import { JournalReader } from './journal-reader.js';

const UNFINISHED = '.copy-unfinished';
const REALM = /^[A-Za-z0-9][\w.-]*$/;
/** Locks and drafts end otherwise. */
const FILE = /^(documents\/)?[\w-]+\.json$/;

export function checkIsWhole(root: string): void {
  if (existsSync(join(root, UNFINISHED)))
    throw new Error(
      `the copy into ${root} has not finished; if it was cut off, empty that folder and copy again`,
    );
}

export class FolderArchive implements Archive {
  private readonly folder: DataFolder;

  constructor(
    readonly name: string,
    private readonly clock: Clock,
  ) {
    this.folder = new DataFolder(name);
  }

  async isEmpty(): Promise<boolean> {
    for (const id of await this.realms()) {
      const hasJournal = existsSync(this.folder.pathOf({ id }, JOURNAL_FILE));
      if (hasJournal || (await this.filesOf(id)).length > 0) return false;
    }
    return true;
  }

  async each(take: TakeBatch): Promise<void> {
    for (const realm of await this.realms()) {
      for (const id of await this.filesOf(realm)) {
        const bytes = await this.folder.read({ id: realm }, id);
        if (!bytes)
          throw new Error(`${this.folder.pathOf({ id: realm }, id)} is a link to nothing`);
        await take([{ realm, kind: FILES, id, value: decodeText(bytes), revision: randomId() }]);
      }
      const journal = new JournalReader(this.folder.pathOf({ id: realm }, JOURNAL_FILE));
      const entries = (await journal.readOn()).all(this.clock.now());
      for (let at = 0; at < entries.length; at += MAX_CHANGES)
        await take(entries.slice(at, at + MAX_CHANGES).map((entry) => ({ realm, ...entry })));
    }
  }

  async fill(produce: (take: TakeBatch) => Promise<void>): Promise<void> {
    // A file system's own root always has `lost+found`.
    const names = await namesIn(this.name);
    if (names.some((name) => name !== 'lost+found' && name !== IGNORE_FILE)) throw notEmpty(this);
    const marker = join(this.name, UNFINISHED);
    await makeDataFolder(this.name);
    await writeFile(marker, '', { flag: 'wx' });
    await syncFolder(this.name);
    await produce(async (entries) => {
      for (const realm of new Set(entries.map((entry) => entry.realm)))
        await this.add(
          realm,
          entries.filter((entry) => entry.realm === realm),
        );
    });
    await rm(marker);
    await syncFolder(this.name);
  }

  /** By files that only we make, lest a mistyped data folder cost somebody another folder. */
  async holds(realm: Owner): Promise<boolean> {
    if (!(await this.realms()).includes(realm.id)) return false;
    return [JOURNAL_FILE, 'keys.json'].some((name) => existsSync(this.folder.pathOf(realm, name)));
  }

  async remove(realm: Owner): Promise<void> {
    if (!(await this.holds(realm))) return;
    // Entry by entry, for the realm's folder may be a link or a mount.
    for (const name of await namesIn(this.folder.pathOf(realm, '.')))
      await rm(this.folder.pathOf(realm, name), { recursive: true });
    await syncFolder(this.folder.pathOf(realm, '.'));
  }

  private async add(realm: string, entries: readonly PlacedEntry[]): Promise<void> {
    const owner = { id: realm };
    const files = entries.filter(({ kind }) => kind === FILES);
    if (!REALM.test(realm) || files.some(({ id }) => !FILE.test(id)))
      throw new Error(`the realm ${realm} has a file that has no place in a data folder`);
    for (const { id, value } of files) {
      // Where names ignore case, two realms could share a folder.
      if (existsSync(this.folder.pathOf(owner, id))) throw notEmpty(this);
      await this.folder.write(owner, id, value);
    }
    const rows = entries.filter(({ kind }) => kind !== FILES);
    if (rows.length === 0) return;
    const journal = this.folder.pathOf(owner, JOURNAL_FILE);
    if (!existsSync(journal)) await this.folder.create(owner, JOURNAL_FILE, '');
    await appendFile(journal, await formatJournal(rows), { flush: true });
  }

  private async realms(): Promise<string[]> {
    const names = (await namesIn(this.name)).filter((name) => REALM.test(name));
    return names.filter((name) => statSync(join(this.name, name)).isDirectory());
  }

  private async filesOf(realm: string): Promise<string[]> {
    const documents = await namesIn(join(this.name, realm, 'documents'));
    const own = await namesIn(join(this.name, realm));
    return [...own, ...documents.map((name) => `documents/${name}`)].filter((name) =>
      FILE.test(name),
    );
  }
}

async function namesIn(folder: string): Promise<string[]> {
  try {
    return await readdir(folder);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return [];
    throw error;
  }
}
