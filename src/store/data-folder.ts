import { access, constants, link, mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { randomId } from '../text/secrets.js';
import type { Owner } from './records.js';

/** What outlives the store: files that only the broker's user can read, and never half-written. */
export class DataFolder {
  constructor(private readonly root: string) {}

  pathOf(owner: Owner, name: string): string {
    return join(this.root, owner.id, name);
  }

  async read(owner: Owner, name: string): Promise<Buffer | undefined> {
    try {
      return await readFile(this.pathOf(owner, name));
    } catch (error) {
      if (hasCode(error, 'ENOENT') || hasCode(error, 'ENOTDIR')) return undefined;
      throw error;
    }
  }

  async checkWritable(owner: Owner): Promise<void> {
    const folder = this.pathOf(owner, '.');
    try {
      await mkdir(folder, { recursive: true, mode: 0o700 });
      await access(folder, constants.W_OK);
    } catch (cause) {
      throw new Error(`${folder} cannot be written; give --data a folder that can`, { cause });
    }
  }

  write(owner: Owner, name: string, text: string): Promise<void> {
    return place(this.pathOf(owner, name), text, rename);
  }

  /** Leaves a file that is already there, so that of two processes the first one wins. */
  async create(owner: Owner, name: string, text: string): Promise<void> {
    try {
      await place(this.pathOf(owner, name), text, link);
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
    }
  }
}

async function place(
  path: string,
  text: string,
  move: (from: string, to: string) => Promise<void>,
): Promise<void> {
  const draft = `${path}.${randomId()}.tmp`;
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  try {
    await writeFile(draft, text, { mode: 0o600, flush: true });
    await move(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

function hasCode(error: unknown, code: string): boolean {
  return (error as NodeJS.ErrnoException).code === code;
}
