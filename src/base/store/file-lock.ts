import { existsSync, readFileSync, renameSync, type Stats } from 'node:fs';
import {
  type FileHandle,
  link,
  open,
  readdir,
  realpath,
  rm,
  stat,
  writeFile,
} from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../errors/refusal.js';
import { errorCode } from '../errors/system-error.js';
import { randomId } from '../text/secrets.js';
import { SECOND } from '../text/time.js';
import { isHolderDead, newLockId } from './lock-holder.js';
import { syncFolder } from './sync-folder.js';

const PATIENCE = 5 * SECOND;
const LONGEST_PAUSE = 100;
const ABANDONED_AFTER = 30 * SECOND;
const LOCK_SUFFIX = /^(\.[\w-]{32})?\.lock$/;

interface ReplaceOptions {
  /** Default: the file keeps its mode. */
  readonly mode?: number;
  /** What the file must still hold. A person's editor takes no lock. */
  readonly expected?: Buffer;
}

/** Replaces the locked file in one step, once. False if it did not hold what was expected. */
export type Replace = (content: string | Buffer, options?: ReplaceOptions) => Promise<boolean>;

/**
 * Lets one process at a time change a file that exists, or refuses with `busy`.
 *
 * Each contender puts a lock file of its own beside it, and goes ahead if it then sees no other.
 * A dead process's lock file is removed, and so is an old one. Its holder may only be slow, but
 * cannot undo a later change: the new content is written to the lock file, which is then renamed.
 * Work that writes in any other way must ask `isHeld`.
 */
export async function withFileLock<T>(
  file: string,
  work: (replace: Replace, isHeld: () => boolean) => Promise<T>,
): Promise<T> {
  const path = await realpath(file);
  const lock = `${path}.${newLockId()}.lock`;
  try {
    await acquire(path, lock);
    return await work(
      (content, options) => commit({ file, path, lock }, content, options),
      () => existsSync(lock),
    );
  } finally {
    await rm(lock, { force: true });
  }
}

/** Makes a file in one step, unless it is there, so that of two processes the first one wins. */
export async function createFile(
  path: string,
  content: string | Buffer,
  mode = 0o666,
): Promise<void> {
  const draft = `${path}.${randomId()}.tmp`;
  try {
    await writeFile(draft, content, { mode, flush: true });
    // File systems without hard links, such as Azure Files, each have their own error for that.
    await link(draft, path).catch((error: unknown) =>
      errorCode(error) === 'EEXIST' ? undefined : createUnderLock(path, content, mode),
    );
  } finally {
    await rm(draft, { force: true });
  }
  await syncFolder(dirname(path));
}

async function createUnderLock(
  path: string,
  content: string | Buffer,
  mode: number,
): Promise<void> {
  const lock = `${path}.${newLockId()}.lock`;
  try {
    await acquire(path, lock, mode);
    await writeFile(lock, content, { flag: 'r+', flush: true });
    if (!existsSync(path)) renameSync(lock, path);
  } finally {
    await rm(lock, { force: true });
  }
}

async function acquire(path: string, lock: string, mode = 0o600): Promise<void> {
  const deadline = performance.now() + PATIENCE;
  while (performance.now() < deadline) {
    await writeFile(lock, '', { flag: 'wx', mode });
    if (await isOnlyLock(path, lock)) return;
    await rm(lock, { force: true });
    await sleep(Math.random() * LONGEST_PAUSE);
  }
  throw new Refusal('busy', `another process is changing ${path}; try again in half a minute`);
}

async function isOnlyLock(path: string, lock: string): Promise<boolean> {
  const [folder, name] = [dirname(path), basename(path)];
  const rivals = (await readdir(folder))
    .filter((entry) => entry.startsWith(name) && LOCK_SUFFIX.test(entry.slice(name.length)))
    .map((entry) => join(folder, entry))
    .filter((rival) => rival !== lock);
  // By the file system's clock, which nodes share even if their own clocks differ.
  const now = (await stat(lock)).mtimeMs;
  for (const rival of rivals) {
    const found = await stat(rival).catch(() => undefined);
    const id = basename(rival).slice(name.length + '.'.length, -'.lock'.length);
    if (found && (now - found.mtimeMs > ABANDONED_AFTER || isHolderDead(id)))
      await rm(rival, { force: true, recursive: true });
  }
  return rivals.length === 0;
}

async function commit(
  { file, path, lock }: Record<'file' | 'path' | 'lock', string>,
  content: string | Buffer,
  { mode, expected }: ReplaceOptions = {},
): Promise<boolean> {
  const old = await stat(path);
  try {
    const draft = await open(lock, 'r+');
    try {
      await draft.writeFile(content);
      await takeAfter(draft, old, mode);
      await draft.sync();
    } finally {
      await draft.close();
    }
    // Nothing may come between this look and the rename.
    if (expected && !readFileSync(file).equals(expected)) return false;
    renameSync(lock, path);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    throw new Refusal('busy', `the change to ${path} took so long that another went ahead`);
  }
  await syncFolder(dirname(path));
  return true;
}

async function takeAfter(draft: FileHandle, old: Stats, mode = old.mode): Promise<void> {
  const own = await draft.stat();
  // A command run as root must leave a file that the broker's user can still read.
  if (process.getuid?.() === 0 && own.uid !== old.uid) await draft.chown(old.uid, old.gid);
  // Others may not give a file away, but keep its group if they are in it.
  else await draft.chown(-1, old.gid).catch(() => undefined);
  await draft.chmod(mode).catch((error: unknown) => {
    // A share that gives all its files one mode may refuse any other. Nothing gets worse then.
    if (own.mode !== old.mode) throw error;
  });
}
