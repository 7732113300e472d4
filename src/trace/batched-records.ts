import { type Owner, Records } from '../base/store/records.js';
import type { Store } from '../base/store/store.js';
import { SECOND } from '../base/text/time.js';

const WRITE_AFTER = 2 * SECOND;

export interface BatchedKind<T> {
  readonly name: string;
  readonly ttl: number;
  readonly empty: () => T;
  readonly merge: (stored: T, added: T) => T;
}

/**
 * Records that all nodes add to. A node gathers its additions in memory, and merges them into the
 * store every few seconds, so no request waits. A batch that the store cannot take is lost.
 */
export class BatchedRecords<T> {
  private readonly records: Records<T>;
  /** By owner, and then by id. */
  private unwritten = new Map<string, Map<string, T>>();
  private writing: Promise<unknown> = Promise.resolve();
  private timer?: NodeJS.Timeout;

  constructor(
    store: Store,
    private readonly kind: BatchedKind<T>,
  ) {
    const { name } = kind;
    this.records = new Records(store, { name, version: 1, payer: () => 'realm', expendable: true });
  }

  /** This node's next addition to a record, to be changed in place. */
  addition(owner: Owner, id: string): T {
    const ofOwner = this.unwritten.get(owner.id) ?? new Map<string, T>();
    const added = ofOwner.get(id) ?? this.kind.empty();
    this.unwritten.set(owner.id, ofOwner.set(id, added));
    this.timer ??= setTimeout(() => void this.flush(), WRITE_AFTER).unref();
    return added;
  }

  /** With all of this node's additions. */
  async get(owner: Owner, id: string): Promise<T> {
    await this.flush();
    return (await this.records.get(owner, id)) ?? this.kind.empty();
  }

  async flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    const writes = [...this.unwritten].flatMap(([owner, additions]) =>
      [...additions].map(([id, added]) => this.write({ id: owner }, id, added)),
    );
    this.unwritten = new Map();
    // The store reports its own outages.
    if (writes.length > 0)
      this.writing = Promise.allSettled([this.writing, ...writes]).then(ignore);
    await this.writing;
  }

  private async write(owner: Owner, id: string, added: T): Promise<void> {
    const { merge, empty, ttl } = this.kind;
    const update = (): Promise<T | undefined> =>
      this.records.update(owner, id, (stored) => merge(stored, added));
    if (await update()) return this.records.expire(owner, id, ttl);
    // Another node may make the record first.
    if (!(await this.records.add(owner, id, merge(empty(), added), ttl))) await update();
  }
}

const ignore = (): void => {};
