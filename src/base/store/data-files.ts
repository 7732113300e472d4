import type { Owner } from './records.js';

/**
 * A realm's keys and saved documents, by name. In the data folder they are plain files, which an
 * operator can copy and restore one by one. In a database each is a durable record.
 */
export abstract class DataFiles {
  /** Whether a reading crosses the network, so that no request should wait for one needlessly. */
  abstract readonly isRemote: boolean;

  /** Where the file is, for messages. */
  abstract pathOf(owner: Owner, name: string): string;

  abstract read(owner: Owner, name: string): Promise<Buffer | undefined>;

  /** Tells cheaply whether a file has changed. Nothing where only reading can tell. */
  abstract stampOf(owner: Owner, name: string): string | undefined | Promise<string>;

  /** Throws what would keep this file from being made. */
  abstract checkWritable(owner: Owner, name: string): Promise<void>;

  abstract write(owner: Owner, name: string, text: string): Promise<void>;

  /** Leaves a file that is already there, so that of two processes the first one wins. */
  abstract create(owner: Owner, name: string, text: string): Promise<void>;

  /**
   * Changes a file that exists without losing another's change, and says whether it wrote. `change`
   * may be asked again, and returns nothing to leave the file.
   */
  abstract update(
    owner: Owner,
    name: string,
    change: (bytes: Buffer) => string | undefined,
  ): Promise<boolean>;
}
