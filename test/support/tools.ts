import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export function toolPath(...names) {
  const folders = process.env.PATH.split(delimiter);
  return names
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
}

/** For `describe.skipIf`. Under CI a missing tool is a failure. */
export function lacks(...tools) {
  const missing = tools.filter((tool) => !toolPath(tool));
  if (missing.length > 0 && process.env.CI)
    throw new Error(`${missing.join(', ')} must be installed`);
  return missing.length > 0;
}
