import { AsyncLocalStorage } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import type { z } from 'zod';
import type { Environment } from './variables.js';
import { readYaml } from './yaml-file.js';

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file (paths start at the realm's folder)",
  ENAMETOOLONG: 'give the name of a file, not its content',
  EISDIR: 'it is a folder',
  EACCES: 'the broker may not read it',
};

const loading = new AsyncLocalStorage<RealmFolder>();

/** The folder of the realm that is being loaded. Settings that name a file read it through this. */
export class RealmFolder {
  constructor(
    private readonly path: string,
    private readonly environment: Environment,
  ) {}

  static get current(): RealmFolder {
    const folder = loading.getStore();
    if (!folder) throw new Error('no realm is being loaded');
    return folder;
  }

  pathOf(name: string): string {
    return isAbsolute(name) ? name : join(this.path, name);
  }

  read(name: string): Buffer {
    try {
      return readFileSync(this.pathOf(name));
    } catch (error) {
      const { code = '' } = error as NodeJS.ErrnoException;
      // A key or a certificate may have been pasted in the place of a file's name.
      const shown = name.length > 200 || name.includes('\n') ? 'the file' : this.pathOf(name);
      throw new Error(`${shown} cannot be read: ${REASONS[code] ?? code}`);
    }
  }

  readYaml<T>(name: string, schema: z.ZodType<T>): Promise<T> {
    return loading.run(this, () =>
      readYaml(this.pathOf(name), this.read(name), schema, this.environment),
    );
  }
}
