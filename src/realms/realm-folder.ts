import { AsyncLocalStorage } from 'node:async_hooks';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import type { z } from 'zod';
import { errorCode } from '../base/errors/system-error.js';
import { stampOf } from '../base/store/file-stamp.js';
import { readingTime, type Snapshot } from '../base/store/last-good.js';
import type { Fault } from './faults.js';
import { looksLikeFileName } from './secret-shapes.js';
import { type Environment, type Filler, NO_VARIABLES, Variables } from './variables.js';
import { readYaml, textOf } from './yaml-file.js';
import { MAX_FILE_BYTES } from './yaml/limits.js';

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file (paths start at the realm's folder)",
  ENAMETOOLONG: 'give the name of a file, not its content',
  EISDIR: 'it is a folder',
  EACCES: 'the broker may not read it',
  EFBIG: `it is larger than ${MAX_FILE_BYTES / 2 ** 20} MiB`,
  EFTYPE: 'it is a device or a pipe',
  ERR_INVALID_ARG_VALUE: 'its name holds a NUL',
};

export const REALM_ID = /^[A-Za-z0-9][\w.-]*$/;
export const REALM_FILE = 'realm.yaml';

/** Its message names the file only where that gives no secret away. */
export class UnreadableFile extends Error {}

const loading = new AsyncLocalStorage<RealmFolder>();

/** The folder of the realm that is being loaded. Settings that name a file read it through this. */
export class RealmFolder {
  /** Each file that has been asked for, with its stamp from before it was read. */
  readonly stamps = new Map<string, string>();
  /** What is worth saying, though the realm loads. */
  readonly warnings: Fault[] = [];
  /** By path: those that `readOperators` has read. */
  readonly operatorsFiles = new Set<string>();
  private readonly contents = new Map<string, Buffer>();
  private readonly readAt = readingTime();
  readonly variables: Variables;
  /** How often a setting has asked for this folder. */
  uses = 0;

  constructor(
    private readonly path: string,
    environment: Environment,
  ) {
    this.variables = new Variables(environment, (file) => this.watched(resolve(file)));
    this.stamps.set(this.realmFile, stampOf(this.realmFile));
  }

  get realmFile(): string {
    return this.pathOf(REALM_FILE);
  }

  get snapshot(): Snapshot {
    return { readAt: this.readAt, contents: this.contents, stamps: this.stamps };
  }

  static get current(): RealmFolder {
    const folder = loading.getStore();
    if (!folder) throw new Error('no realm is being loaded');
    folder.uses++;
    return folder;
  }

  pathOf(name: string): string {
    return isAbsolute(name) ? name : join(this.path, name);
  }

  has(name: string): boolean {
    return existsSync(this.pathOf(name));
  }

  read(name: string): Buffer {
    const path = this.pathOf(name);
    try {
      const bytes = this.contents.get(name) ?? this.watched(path);
      this.contents.set(name, bytes);
      return bytes;
    } catch (error) {
      const code = errorCode(error);
      throw new UnreadableFile(`${this.mention(name)} cannot be read: ${REASONS[code] ?? code}`);
    }
  }

  /** For a key pair, a keytab or a revocation list, of which History keeps no copy and restores none. */
  readOperators(name: string): Buffer {
    this.operatorsFiles.add(this.pathOf(name));
    return this.read(name);
  }

  readYaml<T>(name: string, schema: z.ZodType<T>): Promise<T> {
    return this.readWith(this.variables, name, schema);
  }

  /** `${NAME}` stays as it is written. */
  readLiteralYaml<T>(name: string, schema: z.ZodType<T>): Promise<T> {
    return this.readWith(NO_VARIABLES, name, schema);
  }

  private async readWith<T>(variables: Filler, name: string, schema: z.ZodType<T>): Promise<T> {
    const file = this.pathOf(name);
    const { text, isGuessed } = textOf(file, this.read(name));
    if (isGuessed)
      this.warnings.push({
        file,
        line: 1,
        message: 'is not UTF-8, and is read as Windows-1252; save it as UTF-8',
      });
    return loading.run(this, () => readYaml(file, text, schema, variables));
  }

  /** A variable's file is only watched: it is no part of the snapshot, which others keep and compare. */
  private watched(path: string): Buffer {
    if (!this.stamps.has(path)) this.stamps.set(path, stampOf(path));
    return this.bytesAt(path);
  }

  protected bytesAt(path: string): Buffer {
    const found = statSync(path);
    if (found.size > MAX_FILE_BYTES) throw failure('EFBIG');
    if (!found.isFile() && !found.isDirectory()) throw failure('EFTYPE');
    return readFileSync(path);
  }

  private mention(name: string): string {
    const redacted = this.variables.redact(name);
    if (redacted !== name && /^\$\{\w+\}$/.test(redacted)) return redacted;
    return looksLikeFileName(name) ? this.pathOf(redacted) : 'the file';
  }
}

const failure = (code: string): Error => Object.assign(new Error(code), { code });
