import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Audit } from '../base/log/audit.js';
import { DataFiles } from '../base/store/data-files.js';
import { Clock } from '../base/time/clock.js';
import type { Edition, Reader } from './readers.js';
import { nameOf, type Publication, RemoteDocument, type SavedCopies } from './remote-document.js';

export type OpenDocument<T> = Pick<RemoteDocument<T>, 'current' | 'refresh'>;

interface Held<T> {
  readonly document: RemoteDocument<T>;
  /** Any one of them, since they have the same fellows. */
  readonly reader: Reader;
  /** By a reader's name: the first fetch that was made after its settings were written. */
  readonly firstFetches: Map<string, Promise<void>>;
}

/**
 * Documents that peers publish: metadata, discovery, key sets, revocation lists. A copy outlasts
 * an edit of its realm for each reader whose settings stay. A new or changed one waits for a fetch.
 */
@Injectable()
export class RemoteDocuments implements OnModuleDestroy {
  private readonly byRealm = new Map<string, Map<string, Held<unknown>>>();
  /** The realms that have changed since the start. A removed one is `undefined`. */
  private readonly latest = new Map<string, Edition | undefined>();
  private isClosed = false;

  constructor(
    @Inject(DataFiles) private readonly data: SavedCopies,
    private readonly audit: Audit,
    private readonly clock: Clock,
  ) {}

  onModuleDestroy(): void {
    this.isClosed = true;
    for (const all of this.byRealm.values())
      for (const { document } of all.values()) document.close();
  }

  open<T>(realm: Edition, reader: Reader, publication: Publication<T>): OpenDocument<T> {
    const { document, firstFetches } = this.hold(realm.id, reader, publication);
    const current = async (): Promise<T> => {
      if (!firstFetches.has(reader.name)) {
        const fetched = document.renew(publication);
        for (const name of [reader.name, ...reader.fellowsIn(realm)])
          if (!firstFetches.has(name)) firstFetches.set(name, fetched);
      }
      await firstFetches.get(reader.name);
      return document.current();
    };
    return { current, refresh: () => document.refresh() };
  }

  /** Drops the documents that a realm no longer names. */
  follow(id: string, realm: Edition | undefined): void {
    this.latest.set(id, realm);
    for (const key of this.byRealm.get(id)?.keys() ?? []) this.review(id, key);
  }

  private hold<T>(id: string, reader: Reader, publication: Publication<T>): Held<T> {
    const all = this.byRealm.get(id) ?? new Map<string, Held<unknown>>();
    const key = `${reader.source} ${nameOf(publication)}`;
    const held = (all.get(key) as Held<T> | undefined) ?? this.create(id, key, reader, publication);
    this.byRealm.set(id, all.set(key, held));
    return held;
  }

  private create<T>(id: string, key: string, reader: Reader, publication: Publication<T>): Held<T> {
    const { data, audit, clock } = this;
    // A request that began before an edit may open a document after it.
    const isWanted = (): boolean => !this.isClosed && this.review(id, key) === document;
    const document = new RemoteDocument({ id }, publication, data, audit, clock, isWanted);
    return { document, reader, firstFetches: new Map() };
  }

  /** Forgets the readers that have gone, and with the last of them the document. */
  private review(id: string, key: string): RemoteDocument<unknown> | undefined {
    const all = this.byRealm.get(id);
    const held = all?.get(key);
    if (!held || !this.latest.has(id)) return held?.document;
    const { document, reader, firstFetches } = held;
    const realm = this.latest.get(id);
    const remaining = new Set(realm && reader.fellowsIn(realm));
    for (const name of firstFetches.keys()) if (!remaining.has(name)) firstFetches.delete(name);
    if (firstFetches.size > 0) return document;
    document.close();
    all?.delete(key);
    return undefined;
  }
}
