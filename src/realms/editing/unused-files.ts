import { readdir, readFile, rm, stat, utimes } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { withFileLock } from '../../base/store/file-lock.js';
import { DAY } from '../../base/text/time.js';
import type { Realm } from '../realm.js';
import { textOf } from '../yaml-file.js';

/** Only the broker gives a file such a name, which comes from its content. */
export const PASTED = /^(metadata|certificate|keys)-[\da-f]{24}\.(xml|pem)$/;

/** A file is stored first, and named by a later edit. */
const TIME_TO_NAME_IT = DAY;

/** Starts a file's day anew. One that is another user's keeps its time. */
export async function renew(path: string): Promise<void> {
  const now = new Date();
  await utimes(path, now, now).catch(() => undefined);
}

/**
 * Removes the pasted files that nothing has named for a day, which begins anew for those that this
 * edit has left unused. One that any served realm reads stays, and so does one that the realm's
 * YAML mentions, if only in a comment.
 */
export async function removeUnusedFiles(
  before: Realm,
  after: Realm,
  all: readonly Realm[],
): Promise<void> {
  const folder = dirname(after.file);
  const pasted = (await readdir(folder)).filter((name) => PASTED.test(name));
  const unread = pasted.filter((name) => !after.files.has(join(folder, name)));
  if (unread.length === 0) return;
  const readByAny = new Set(
    all.flatMap(({ files }) => [...files.keys()].map((path) => basename(path))),
  );
  const due: string[] = [];
  for (const name of unread.filter((one) => !readByAny.has(one))) {
    const path = join(folder, name);
    if (before.files.has(path)) await renew(path);
    else if ((await stat(path)).mtimeMs < Date.now() - TIME_TO_NAME_IT) due.push(name);
  }
  if (due.length === 0) return;
  // Under the lock and from the disk, since another node's edit may have named one of them since.
  await withFileLock(after.file, async () => {
    const yaml = [...after.files.keys()].filter((path) => /\.ya?ml$/i.test(path));
    const texts = await Promise.all(
      yaml.map(async (path) => textOf(path, await readFile(path)).text),
    );
    for (const name of due)
      if (!texts.some((text) => text.includes(name))) await rm(join(folder, name), { force: true });
  });
}
