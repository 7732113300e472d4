import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** One folder of the real files that `CORPUS_DIR` names. Without them, its tests are skipped, but not in CI. */
export function corpusAt(folder) {
  const path = (name) => join(process.env.CORPUS_DIR ?? '', folder, name);
  const isThere = Boolean(process.env.CORPUS_DIR) && existsSync(path('.'));
  if (!isThere && process.env.CI) throw new Error('CORPUS_DIR must name the corpus');
  return { isThere, path, text: (name) => readFileSync(path(name), 'utf8') };
}
