import { Injectable } from '@nestjs/common';
import { DurableRecords, writePlanned } from '../base/durable/durable-records.js';
import {
  type Change,
  Durable,
  type Entry,
  MAX_CHANGES,
  type Page,
} from '../base/durable/durable.js';
import { FolderDurable } from '../base/durable/folder-durable.js';
import { eachEntry, newestFirst, timeIn } from '../base/durable/newest-first.js';
import type { Owner } from '../base/store/records.js';
import { pack, unpack } from '../base/text/packing.js';
import { MINUTE } from '../base/text/time.js';
import { giveWay } from '../base/time/slices.js';
import type { EventKind, StoredEvent } from './event.js';

const KIND = { name: 'events', version: 1 };
const MIB = 2 ** 20;
const PAGE = 100;

/** No event of a batch is older than its end by more than this. */
export const SPAN = 15 * MINUTE;

/** What each shelf may take of a data folder, whose records are all in memory. No shelf crowds out another. */
export const ROOM = { uses: 32 * MIB, changes: 8 * MIB, failures: 4 * MIB };
export type Shelf = keyof typeof ROOM;

export const SHELVES: Readonly<Record<EventKind, Shelf>> = {
  sign_in: 'uses',
  access: 'uses',
  sign_out: 'uses',
  account: 'uses',
  admin: 'changes',
  client: 'uses',
  failure: 'failures',
};

/** About what a record takes beside its value. */
const OVERHEAD = 400;

/** Events of one shelf from one process, which alone writes it. */
export interface Batch {
  readonly shelf: Shelf;
  /** None of its events is later. */
  readonly end: number;
  /** Random. */
  readonly tag: string;
  readonly expiresAt: number;
  readonly events: readonly StoredEvent[];
}

interface StoredBatch {
  readonly first: number;
  readonly packed: string;
}

export interface FoundBatch extends Pick<Batch, 'shelf' | 'end' | 'tag'> {
  readonly first: number;
  read(): Promise<StoredEvent[]>;
}

/** Events in the durable records: compressed, many to a record, and the latest end first. */
@Injectable()
export class Batches {
  private readonly records: DurableRecords<StoredBatch>;

  constructor(private readonly durable: Durable) {
    this.records = new DurableRecords(durable, KIND);
  }

  /** Takes the place of its earlier self, so a write whose answer was lost can be repeated. Gives its size. */
  async write(realm: Owner, batch: Batch): Promise<number> {
    const [id, { expiresAt, events }] = [idOf(batch), batch];
    const value = { first: events[0]!.at, packed: await pack(JSON.stringify(events)) };
    await writePlanned(this.durable, realm, async () => {
      const earlier = await this.records.get(realm, id);
      return [{ ...this.records.adding(id, value, expiresAt), expected: earlier?.revision }];
    });
    return value.packed.length + OVERHEAD;
  }

  async has(realm: Owner, batch: Batch): Promise<boolean> {
    return (await this.records.get(realm, idOf(batch))) !== undefined;
  }

  /** All that can hold an event up to this instant. */
  async *upTo(realm: Owner, until: number | undefined): AsyncGenerator<FoundBatch> {
    const start = until === undefined ? undefined : newestFirst(until + SPAN);
    const list = (after?: string): Promise<Page<StoredBatch>> =>
      this.records.list(realm, { after, limit: PAGE });
    for await (const { id, value } of eachEntry(list, start)) {
      yield {
        ...partsOf(id),
        first: value.first,
        read: async () => JSON.parse(String(await unpack(value.packed))) as StoredEvent[],
      };
    }
  }

  /** Removes the oldest batches for which a data folder has no room, and says from which shelves. */
  async trim(realm: Owner): Promise<Set<Shelf>> {
    const full = new Set<Shelf>();
    if (!(this.durable instanceof FolderDurable)) return full;
    const plan = async (): Promise<Change[]> => {
      const surplus = (await this.surplusOf(realm)).slice(-MAX_CHANGES);
      for (const { id } of surplus) full.add(partsOf(id).shelf);
      return surplus.map((entry) => this.records.removing(entry));
    };
    while (await writePlanned(this.durable, realm, plan));
    return full;
  }

  private async surplusOf(realm: Owner): Promise<Entry[]> {
    const [left, surplus] = [{ ...ROOM }, [] as Entry[]];
    const list = (after?: string): Promise<Page> =>
      giveWay().then(() => this.durable.list(realm, KIND.name, { after, limit: PAGE }));
    for await (const entry of eachEntry(list)) {
      const { shelf } = partsOf(entry.id);
      left[shelf] -= entry.value.length + OVERHEAD;
      if (left[shelf] < 0) surplus.push(entry);
    }
    return surplus;
  }
}

const idOf = ({ end, shelf, tag }: Batch): string => `${newestFirst(end)} ${shelf} ${tag}`;

function partsOf(id: string): Pick<Batch, 'shelf' | 'end' | 'tag'> {
  const [, shelf, tag = ''] = id.split(' ');
  return { shelf: shelf as Shelf, end: timeIn(id), tag };
}
