import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** Beside the realms. It holds `<id>/<time>`, the folder of a realm as it was when it was removed. */
export const REMOVED_FOLDER = '.removed';

export const wasRemoved = (realmsFolder: string, id: string): boolean =>
  existsSync(join(realmsFolder, REMOVED_FOLDER, id));
