import type { Owner } from '../base/store/records.js';

/** One version of a realm, as far as this folder knows it. */
export interface Edition extends Owner {
  readonly applications: readonly { readonly id: string }[];
  readonly trustedIdps: readonly { readonly id: string }[];
}

/** Whoever asks for a document, in terms that outlast an edit of anything else. */
export interface Reader {
  /** Every setting that decides where it is fetched and what is accepted. Equal ones share a copy. */
  readonly source: string;
  /** Tells apart those who share it. */
  readonly name: string;
  /** The names of all in this version who have the same source. */
  fellowsIn(realm: Edition): readonly string[];
}

/** Plain values and certificates, which JSON writes in full. Nothing for a peer that reads none. */
type Terms = readonly unknown[] | undefined;

/** Makes the readers of one kind of document. Both functions are asked about peers of every protocol. */
export function peerReaders<Peer extends { readonly id: string }>(
  kind: string,
  sourceOf: (peer: Partial<Peer>) => Terms,
  nameOf: (peer: Partial<Peer>) => Terms = () => [],
): (peer: Peer) => Reader {
  const readers = new WeakMap<object, Reader>();
  const indexes = new WeakMap<Edition, Map<string, string[]>>();

  function readerOf(peer: Partial<Peer>): Reader {
    const reader =
      readers.get(peer) ??
      readerAt(JSON.stringify([kind, sourceOf(peer)]), JSON.stringify(nameOf(peer)));
    readers.set(peer, reader);
    return reader;
  }

  function readerAt(source: string, name: string): Reader {
    return { source, name, fellowsIn: (realm) => indexOf(realm).get(source) ?? [] };
  }

  function indexOf(realm: Edition): Map<string, string[]> {
    const known = indexes.get(realm);
    if (known) return known;
    const index = new Map<string, string[]>();
    const peers = [...realm.applications, ...realm.trustedIdps] as Partial<Peer>[];
    for (const { source, name } of peers.filter((peer) => sourceOf(peer)).map(readerOf)) {
      if (!index.has(source)) index.set(source, []);
      index.get(source)?.push(name);
    }
    indexes.set(realm, index);
    return index;
  }

  return readerOf;
}
