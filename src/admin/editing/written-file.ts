import { readFileSync, renameSync } from 'node:fs';
import { access, chmod, chown, constants, realpath, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Node } from 'yaml';
import { Refusal } from '../../errors/refusal.js';
import { FaultyFiles } from '../../realms/faults.js';
import { parseYaml, textOf } from '../../realms/yaml-file.js';
import { randomId } from '../../text/secrets.js';
import type { Written } from './written.js';
import { patchYaml } from './yaml-patch.js';

const BYTE_ORDER_MARK = '\uFEFF';

/** One YAML file as it stood when it was read. */
export class WrittenFile {
  readonly text: string;
  readonly data: Written;
  private readonly root: Node;

  constructor(
    readonly path: string,
    private readonly bytes: Buffer,
  ) {
    this.text = textOf(path, bytes).text;
    const { document, data } = parseYaml(path, this.text);
    this.root = document.contents!;
    this.data = data as Written;
  }

  /** The file as it would be with this data, in UTF-8. */
  holding(data: Written): Buffer {
    const text = patchYaml(this.text, this.root, this.data, data);
    if (!isDeepStrictEqual(this.readBack(text), data)) {
      throw new Refusal(
        'edit_by_hand',
        `${basename(this.path)} shares this value through an &anchor or <<, so it cannot change alone`,
      );
    }
    const original = this.bytes.toString();
    const [lineEnd = '\n'] = /\r\n?|\n/.exec(original.replaceAll('\0', '')) ?? [];
    const mark = original.startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK : '';
    return Buffer.from(mark + text.replaceAll('\n', lineEnd));
  }

  /** Replaces the file behind any link in one step, unless someone has changed it since it was read. */
  async replace(bytes: Buffer): Promise<boolean> {
    const target = await realpath(this.path);
    const draft = `${target}.${randomId()}.tmp`;
    const { mode, uid, gid } = await stat(target);
    try {
      await writeFile(draft, bytes, { mode: 0o600, flush: true });
      // Only root may give a file away. Others keep at least its group, if they are in it.
      await chown(draft, uid, gid)
        .catch(() => chown(draft, -1, gid))
        .catch(() => undefined);
      await chmod(draft, mode);
      // A person's editor takes no lock, so nothing may come between this look and the rename.
      if (!readFileSync(this.path).equals(this.bytes)) return false;
      renameSync(draft, target);
      return true;
    } finally {
      await rm(draft, { force: true });
    }
  }

  private readBack(text: string): unknown {
    try {
      return parseYaml(this.path, text).data;
    } catch (error) {
      if (error instanceof FaultyFiles) return undefined;
      throw error;
    }
  }
}

export async function isWritable(file: string): Promise<boolean> {
  try {
    const target = await realpath(file);
    for (const path of [target, dirname(target)]) {
      await access(path, constants.W_OK);
      // Root could write all the same, but the mode says what the operator wants.
      if (((await stat(path)).mode & 0o222) === 0) return false;
    }
    return true;
  } catch {
    return false;
  }
}

export async function checkWritable(file: string): Promise<void> {
  if (await isWritable(file)) return;
  throw new Refusal('realm_read_only', "the broker may not write the realm's file, or its folder");
}
