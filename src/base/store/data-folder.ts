import { statfsSync } from 'node:fs';
import { access, constants, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorCode } from '../errors/system-error.js';
import { randomId } from '../text/secrets.js';
import { DataFiles } from './data-files.js';
import { createFile, withFileLock } from './file-lock.js';
import { stampOf } from './file-stamp.js';
import type { Owner } from './records.js';
import { makeFolder, syncFolder } from './sync-folder.js';

const OWNER_ONLY = 0o600;
/** As statfs(2) names it on Linux. */
const NFS = 0x6969;

export const IGNORE_FILE = '.gitignore';

/** A new one keeps its private keys out of Git. One that exists is the operator's, and may hold more. */
export async function makeDataFolder(root: string): Promise<void> {
  if (await makeFolder(root, 0o700))
    await writeFile(join(root, IGNORE_FILE), '*\n', { mode: OWNER_ONLY });
}

/** What outlives the store: files that only the broker's user can read, and never half-written. */
export class DataFolder extends DataFiles {
  readonly isRemote = false;
  private fileSystem?: number;

  constructor(private readonly root: string) {
    super();
  }

  pathOf(owner: Owner, name: string): string {
    return join(this.root, owner.id, name);
  }

  async read(owner: Owner, name: string): Promise<Buffer | undefined> {
    try {
      return await readFile(this.pathOf(owner, name));
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes(errorCode(error))) return undefined;
      throw error;
    }
  }

  /** NFS keeps a stale stamp for up to a minute, but asks its server when a file is opened. */
  stampOf(owner: Owner, name: string): string | undefined {
    try {
      this.fileSystem ??= statfsSync(this.root).type;
    } catch {
      return undefined;
    }
    return this.fileSystem === NFS ? undefined : stampOf(this.pathOf(owner, name));
  }

  async checkWritable(owner: Owner): Promise<void> {
    const folder = this.pathOf(owner, '.');
    try {
      await this.make(folder);
      await access(folder, constants.W_OK);
    } catch (cause) {
      throw new Error(`${folder} cannot be written; give --data a folder that can`, { cause });
    }
  }

  async write(owner: Owner, name: string, text: string): Promise<void> {
    const path = await this.makeWayFor(owner, name);
    const draft = `${path}.${randomId()}.tmp`;
    try {
      await writeFile(draft, text, { mode: OWNER_ONLY, flush: true });
      await rename(draft, path);
      await syncFolder(dirname(path));
    } finally {
      await rm(draft, { force: true });
    }
  }

  async create(owner: Owner, name: string, text: string): Promise<void> {
    await createFile(await this.makeWayFor(owner, name), text, OWNER_ONLY);
  }

  update(
    owner: Owner,
    name: string,
    change: (bytes: Buffer) => string | undefined,
  ): Promise<boolean> {
    const path = this.pathOf(owner, name);
    return withFileLock(path, async (replace) => {
      const text = change(await readFile(path));
      if (text !== undefined) await replace(text, { mode: OWNER_ONLY });
      return text !== undefined;
    });
  }

  private async makeWayFor(owner: Owner, name: string): Promise<string> {
    const path = this.pathOf(owner, name);
    await this.make(dirname(path));
    return path;
  }

  private async make(folder: string): Promise<void> {
    await makeDataFolder(this.root);
    await makeFolder(folder, 0o700);
  }
}
