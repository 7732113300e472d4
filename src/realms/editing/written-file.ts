import { access, constants, realpath, stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../base/errors/refusal.js';
import type { Replace } from '../../base/store/file-lock.js';
import { FaultyFiles } from '../faults.js';
import { textOf } from '../yaml-file.js';
import { MAX_FILE_BYTES } from '../yaml/limits.js';
import { YamlSource } from '../yaml/yaml-source.js';
import { invalid } from './invalid-edit.js';
import type { Group, Path, Written } from './written.js';

const BYTE_ORDER_MARK = '\uFEFF';
const SAMPLE_BYTES = 64 * 1024;

export interface Edit {
  readonly file: WrittenFile;
  /** All that the file is to hold. */
  readonly data: Written;
  /** The part that changes: where it is, and its versions. */
  readonly path: Path;
  readonly old?: Group;
  readonly item?: Group;
}

/** One YAML file as it stood when it was read. */
export class WrittenFile {
  private constructor(
    readonly path: string,
    private readonly bytes: Buffer,
    private readonly source: YamlSource,
  ) {}

  static async of(path: string, bytes: Buffer): Promise<WrittenFile> {
    return new WrittenFile(path, bytes, await YamlSource.read(path, textOf(path, bytes).text));
  }

  get data(): Written {
    return this.source.data;
  }

  /**
   * The file as it would be with this data, in UTF-8. A change that an anchor would carry further is
   * refused, unless it is urgent: the aliases are then written out.
   */
  async holding(data: Written, { isUrgent = false } = {}): Promise<Buffer> {
    const text = await this.source.patched(data, isUrgent ? 'patchAlone' : 'patch');
    const bytes = this.encoded(text);
    if (bytes.length > MAX_FILE_BYTES)
      throw invalid([], `${basename(this.path)} would be larger than the broker reads`);
    if (!isDeepStrictEqual(await this.readBack(text), data)) {
      throw new Refusal(
        'edit_by_hand',
        `${basename(this.path)} shares this value through an &anchor or <<, so it cannot change alone`,
      );
    }
    return bytes;
  }

  /** With the file's own line ends and byte-order mark. */
  private encoded(text: string): Buffer {
    const original = this.bytes.toString('utf8', 0, SAMPLE_BYTES);
    const [lineEnd = '\n'] = /\r\n?|\n/.exec(original.replaceAll('\0', '')) ?? [];
    const mark = original.startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK : '';
    return Buffer.from(mark + (lineEnd === '\n' ? text : text.replaceAll('\n', lineEnd)));
  }

  holds(bytes: Buffer): boolean {
    return this.bytes.equals(bytes);
  }

  /** Writes through the file's lock, unless someone has changed it since it was read. */
  save(bytes: Buffer, replace: Replace): Promise<boolean> {
    return replace(bytes, { expected: this.bytes });
  }

  private async readBack(text: string): Promise<unknown> {
    try {
      return (await YamlSource.read(this.path, text)).data;
    } catch (error) {
      if (error instanceof FaultyFiles) return undefined;
      throw error;
    }
  }
}

export async function isWritable(file: string): Promise<boolean> {
  try {
    const target = await realpath(file);
    return (await mayWrite(target)) && (await mayWrite(dirname(target)));
  } catch {
    return false;
  }
}

export async function mayWrite(path: string): Promise<boolean> {
  try {
    await access(path, constants.W_OK);
    // Root could write all the same, but the mode says what the operator wants.
    return ((await stat(path)).mode & 0o222) !== 0;
  } catch {
    return false;
  }
}

export async function checkWritable(file: string): Promise<void> {
  if (await isWritable(file)) return;
  throw new Refusal('realm_read_only', "the broker may not write the realm's file, or its folder");
}
