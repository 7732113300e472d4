import type { Owner } from '../store/records.js';
import type { Entry } from './durable.js';

/** The kind under which `DataFiles` are records. Their ids are their names. */
export const FILES = 'data-files';

/** The name under which a provider asks for the broker's `Archive`. */
export const ARCHIVE = Symbol('archive');

export interface PlacedEntry extends Entry {
  readonly realm: string;
  readonly kind: string;
}

export type TakeBatch = (entries: readonly PlacedEntry[]) => Promise<void>;

/** All that a data folder or a database holds, for copying and removing. */
export interface Archive {
  /** For messages. It holds no password. */
  readonly name: string;

  isEmpty(): Promise<boolean>;

  /** Gives every record that has not expired. Each realm's are as they were at one instant. */
  each(take: TakeBatch): Promise<void>;

  /** Refuses unless it is empty. No broker ever serves a part of what `produce` gives. */
  fill(produce: (take: TakeBatch) => Promise<void>): Promise<void>;

  holds(realm: Owner): Promise<boolean>;

  /** All of one realm's records, with its keys. */
  remove(realm: Owner): Promise<void>;
}

export const notEmpty = ({ name }: Archive): Error =>
  new Error(`${name} is not empty, and a copy never overwrites or mixes; copy to an empty one`);
