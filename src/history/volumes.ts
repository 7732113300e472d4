import { Injectable } from '@nestjs/common';
import { DurableRecords, writePlanned } from '../base/durable/durable-records.js';
import { type Change, Durable, type Entry } from '../base/durable/durable.js';
import { Refusal } from '../base/errors/refusal.js';
import type { Owner } from '../base/store/records.js';
import { pack, unpack } from '../base/text/packing.js';
import { randomId } from '../base/text/secrets.js';
import { giveWay, mapInSlices } from '../base/time/slices.js';
import type { Piece } from './pieces.js';

const HEAD = 'head';
const AT_ONCE = 100;
/** About what a record takes beside its value. */
const OVERHEAD = 300;

/** A volume is full when it has grown by this much since its first version. */
export const VOLUME = { versions: 5000, bytes: 16 * 2 ** 20 };

/** Every write to a realm's history replaces it, so that nodes take turns. */
export interface Head {
  readonly salt: string;
  /** The volume that is being filled, and the oldest that has not been erased. */
  readonly volume: number;
  readonly oldest: number;
  readonly versions: number;
  readonly bytes: number;
}

type StoredPiece = { readonly packed: string } | { readonly parts: readonly string[] };

/**
 * What the versions' files hold. Versions share pieces only within a volume, so the oldest volume
 * can go as a whole, and nobody has to count what is still in use.
 */
@Injectable()
export class Volumes {
  private readonly heads: DurableRecords<Head>;
  private readonly pieces: DurableRecords<StoredPiece>;

  constructor(private readonly durable: Durable) {
    this.heads = new DurableRecords(durable, { name: 'history-head', version: 1 });
    this.pieces = new DurableRecords(durable, { name: 'history-pieces', version: 1 });
  }

  async head(realm: Owner): Promise<Entry<Head>> {
    const head = await this.heads.get(realm, HEAD);
    if (head) return head;
    const first = { salt: randomId(), volume: 0, oldest: 0, versions: 0, bytes: 0 };
    await this.durable.write(realm, [this.heads.adding(HEAD, first)]);
    return this.head(realm);
  }

  /** The head as it is with one more version. */
  counting(head: Entry<Head>): Change {
    const { volume, versions, bytes } = head.value;
    const isFull = versions + 1 >= VOLUME.versions || bytes >= VOLUME.bytes;
    const next = isFull
      ? { volume: volume + 1, versions: 0, bytes: 0 }
      : { versions: versions + 1 };
    return this.heads.replacing(head, { ...head.value, ...next });
  }

  /** Writes the pieces that the volume lacks. A row comes after its parts, so one that is there is whole. */
  async write(realm: Owner, volume: number, trees: readonly Piece[]): Promise<void> {
    const lacking = new Map<string, Piece>();
    const lacks = async ({ name }: Piece): Promise<boolean> =>
      !(await this.pieces.get(realm, `${volume} ${name}`));
    const visit = async (piece: Piece): Promise<void> => {
      if (lacking.has(piece.name) || !(await lacks(piece))) return;
      await mapInSlices(piece.parts ?? [], visit);
      lacking.set(piece.name, piece);
    };
    await mapInSlices(trees, visit);
    const all = [...lacking.values()];
    for (let at = 0; at < all.length; at += AT_ONCE) {
      await writePlanned(this.durable, realm, async () => {
        const head = await this.head(realm);
        const added = await mapInSlices(all.slice(at, at + AT_ONCE), async (piece) =>
          (await lacks(piece))
            ? this.pieces.adding(`${volume} ${piece.name}`, await stored(piece))
            : [],
        );
        return this.charged(head, added.flat());
      });
    }
  }

  async read(realm: Owner, volume: number, name: string): Promise<Buffer> {
    await giveWay();
    const piece = (await this.pieces.get(realm, `${volume} ${name}`))?.value;
    if (!piece) throw new Refusal('not_found', 'this version is no longer kept');
    if ('packed' in piece) return unpack(piece.packed);
    return Buffer.concat(await mapInSlices(piece.parts, (part) => this.read(realm, volume, part)));
  }

  /** Erases the oldest volume, once its versions are gone. */
  async erase(realm: Owner, volume: number): Promise<void> {
    const range = { prefix: `${volume} `, limit: AT_ONCE };
    const removals = async (): Promise<Change[]> =>
      (await this.pieces.list(realm, range)).items.map((piece) => this.pieces.removing(piece));
    while (await writePlanned(this.durable, realm, removals)) await giveWay();
    await writePlanned(this.durable, realm, async () => {
      const head = await this.head(realm);
      if (head.value.oldest > volume) return [];
      return [this.heads.replacing(head, { ...head.value, oldest: volume + 1 })];
    });
  }

  /** A volume's first version is a whole copy, which is not charged. */
  private charged(head: Entry<Head>, added: readonly Change[]): Change[] {
    if (added.length === 0) return [];
    const size = added.reduce((sum, { value = '' }) => sum + value.length + OVERHEAD, 0);
    const bytes = head.value.versions === 0 ? 0 : head.value.bytes + size;
    return [...added, this.heads.replacing(head, { ...head.value, bytes })];
  }
}

async function stored(piece: Piece): Promise<StoredPiece> {
  if (piece.parts) return { parts: piece.parts.map(({ name }) => name) };
  return { packed: await pack(piece.bytes) };
}
