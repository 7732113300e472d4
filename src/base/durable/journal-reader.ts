import { type FileHandle, open } from 'node:fs/promises';
import { errorCode } from '../errors/system-error.js';
import { giveWay } from '../time/slices.js';
import type { Entry, Range } from './durable.js';
import { parseLine, type Row } from './journal-format.js';
import { OrderedEntries } from './ordered-entries.js';

const NEWLINE = 0x0a;
const LINES_AT_ONCE = 10;

/** What one journal file says, as far as it has been read. */
export class JournalReader {
  /** With those that later ones have replaced. */
  rowCount = 0;
  /** A write is under way, or was cut off and so never answered. */
  endsInMidLine = false;

  private readonly kinds = new Map<string, OrderedEntries>();
  private lineCount = 0;
  private end = 0;
  /** The start of the last whole line, which has its mark, and where that line is. */
  private landmark = { at: 0, bytes: Buffer.alloc(0) };

  constructor(private readonly path: string) {}

  count(now: number): number {
    return [...this.kinds.values()].reduce((sum, entries) => sum + entries.count(now), 0);
  }

  get(kind: string, id: string, now: number): Entry | undefined {
    return this.kinds.get(kind)?.get(id, now);
  }

  list(kind: string, range: Range, now: number): Entry[] {
    return this.kinds.get(kind)?.list(range, now) ?? [];
  }

  all(now: number): (Entry & { kind: string })[] {
    return [...this.kinds].flatMap(([kind, entries]) =>
      entries.list({ limit: Infinity }, now).map((entry) => ({ kind, ...entry })),
    );
  }

  /** Reads what has been added. If the file has been replaced, it gives a new reader. */
  async readOn(): Promise<JournalReader> {
    let file: FileHandle;
    try {
      file = await open(this.path, 'r');
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes(errorCode(error))) return new JournalReader(this.path);
      throw error;
    }
    try {
      const { size } = await file.stat();
      const { at, bytes } = this.landmark;
      const isSameFile = size >= this.end && bytes.equals(await readAt(file, at, bytes.length));
      if (!isSameFile) return await new JournalReader(this.path).readOn();
      await this.takeLines(await readAt(file, this.end, size - this.end));
      return this;
    } finally {
      await file.close();
    }
  }

  private async takeLines(bytes: Buffer): Promise<void> {
    let start = 0;
    for (let end; (end = bytes.indexOf(NEWLINE, start) + 1) > 0; start = end) {
      this.takeLine(bytes.subarray(start, end));
      if (this.lineCount % LINES_AT_ONCE === 0) await giveWay();
    }
    this.endsInMidLine = start < bytes.length;
  }

  private takeLine(line: Buffer): void {
    const rows = this.parse(line);
    for (const { kind, value, ...entry } of rows) {
      const entries = this.kinds.get(kind) ?? new OrderedEntries();
      this.kinds.set(kind, entries);
      if (value === undefined) entries.delete(entry.id);
      else entries.set({ ...entry, value });
    }
    this.lineCount++;
    this.rowCount += rows.length;
    this.landmark = { at: this.end, bytes: Buffer.from(line.subarray(0, 64)) };
    this.end += line.length;
  }

  private parse(line: Buffer): Row[] {
    try {
      return parseLine(line.toString());
    } catch (cause) {
      throw new Error(`${this.path}, line ${this.lineCount + 1}`, { cause });
    }
  }
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const buffer = Buffer.alloc(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await file.read(buffer, filled, length - filled, position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return buffer.subarray(0, filled);
}
