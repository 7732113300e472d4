import {
  access,
  chown,
  constants,
  link,
  mkdir,
  readFile,
  realpath,
  rename,
  rm,
  rmdir,
  stat,
  writeFile,
} from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { randomId } from '../text/secrets.js';
import type { Owner } from './records.js';

const LOCK_ATTEMPTS = 100;
const LOCK_PAUSE = 50;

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

  /**
   * Changes a file that exists, one process at a time, and says whether it wrote. Nothing is
   * written if `change` returns nothing.
   */
  async update(
    owner: Owner,
    name: string,
    change: (bytes: Buffer) => string | undefined,
  ): Promise<boolean> {
    const path = await realpath(this.pathOf(owner, name));
    const unlock = await lock(`${path}.lock`);
    try {
      const text = change(await readFile(path));
      if (text === undefined) return false;
      const { uid, gid } = await stat(path);
      await place(path, text, async (draft) => {
        // A command run as root must leave a file that the broker's user can still read.
        if (process.getuid?.() === 0) await chown(draft, uid, gid);
        await rename(draft, path);
      });
      return true;
    } finally {
      await unlock();
    }
  }
}

/** A lock is never broken: its holder may only be slow, and would then undo a later change. */
export async function lock(path: string): Promise<() => Promise<void>> {
  for (let attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
    try {
      await mkdir(path);
      return () => rmdir(path);
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
      await sleep(LOCK_PAUSE);
    }
  }
  throw new Error(`${path} is in the way; if no other change is under way, remove it`);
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
