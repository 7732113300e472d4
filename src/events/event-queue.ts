import { randomBytes } from 'node:crypto';
import { type Batch, type Shelf, SHELVES, SPAN } from './batches.js';
import type { StoredEvent } from './event.js';

const BATCH_SIZE = 500;
/** Fewer events than this go into a batch that stays open, so that a quiet realm has few records. */
const WORTH_CLOSING = 100;
/** For each shelf. */
export const MAX_WAITING = 20_000;

interface Line {
  readonly waiting: StoredEvent[];
  /** The latest batch that can take more. */
  open?: Batch;
  /** Made, and not known to be written. */
  due?: Batch;
}

/** One realm's events that this process has yet to write. */
export class EventQueue {
  /** Those for which there was no room. */
  lost = 0;
  private readonly lines = new Map<Shelf, Line>();
  private readonly apart: Batch[] = [];

  get isEmpty(): boolean {
    if (this.apart.length > 0) return false;
    return [...this.lines.values()].every(({ waiting, due }) => waiting.length === 0 && !due);
  }

  add(event: StoredEvent): void {
    const shelf = SHELVES[event.kind];
    const line = this.lines.get(shelf) ?? { waiting: [] };
    this.lines.set(shelf, line);
    if (line.waiting.length < MAX_WAITING) line.waiting.push(event);
    else this.lost++;
  }

  /** For an event that has a `keep` of its own. */
  addApart(event: StoredEvent, keep: number): void {
    if (this.apart.length >= MAX_WAITING) this.lost++;
    else this.apart.push(nextBatch(SHELVES[event.kind], { waiting: [event] }, keep));
  }

  /** An open batch is written whole each time, which would bring back one that has been erased. */
  async closeErased(isKept: (batch: Batch) => Promise<boolean>): Promise<void> {
    for (const line of this.lines.values())
      if (line.open && !line.due && !(await isKept(line.open))) line.open = undefined;
  }

  /** Writes what is waiting now. After a failure, the next call begins with the very same batch. */
  async drain(keep: number, write: (batch: Batch) => Promise<void>): Promise<void> {
    for (let batch; (batch = this.apart[0]); this.apart.shift()) await write(batch);
    for (const [shelf, line] of this.lines) {
      const last = line.waiting.at(-1)?.turn ?? 0;
      while (line.due || (line.waiting[0]?.turn ?? Infinity) <= last) {
        line.due ??= nextBatch(shelf, line, keep);
        await write(line.due);
        line.due = undefined;
      }
    }
  }
}

function nextBatch(shelf: Shelf, line: Line, keep: number): Batch {
  const { waiting, open } = line;
  const { at: first } = waiting[0]!;
  const isBusy = waiting.length >= WORTH_CLOSING;
  if (open && !isBusy && open.expiresAt === open.end + keep) {
    const more = takeWithin(waiting, open.end - SPAN, BATCH_SIZE - open.events.length);
    if (more.length > 0) return (line.open = { ...open, events: [...open.events, ...more] });
  }
  const events = takeWithin(waiting, first, BATCH_SIZE);
  const end = isBusy ? Math.max(...events.map(({ at }) => at)) : first + SPAN;
  const batch = { shelf, end, tag: randomBytes(6).toString('hex'), expiresAt: end + keep, events };
  if (!isBusy) line.open = batch;
  return batch;
}

/** It also stops at an earlier event, since a clock can be set back. */
function takeWithin(waiting: StoredEvent[], start: number, most: number): StoredEvent[] {
  const stop = waiting.findIndex(
    ({ at }, index) => index >= most || at < start || at > start + SPAN,
  );
  return waiting.splice(0, stop < 0 ? waiting.length : stop);
}
