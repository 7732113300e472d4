import { mkdir, open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { errorCode } from '../errors/system-error.js';

/** Windows and some shares cannot sync a folder, and a folder may be writable but not readable. */
const NOT_POSSIBLE = ['EINVAL', 'ENOTSUP', 'EISDIR', 'EPERM', 'EACCES', 'EBADF'];

/** A file's name is kept in its folder. Until that is synced, a power cut can undo a rename. */
export async function syncFolder(folder: string): Promise<void> {
  try {
    const handle = await open(folder, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    if (!NOT_POSSIBLE.includes(errorCode(error))) throw error;
  }
}

/** Makes a folder and those above it, so that they outlast a power cut. Returns the first new one. */
export async function makeFolder(folder: string, mode?: number): Promise<string | undefined> {
  const first = await mkdir(resolve(folder), { recursive: true, mode });
  if (first === undefined) return undefined;
  for (let made = resolve(folder); made.length >= first.length; made = dirname(made))
    await syncFolder(dirname(made));
  return first;
}
