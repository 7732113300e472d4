import { createHmac, hash } from 'node:crypto';
import { mapInSlices } from '../base/time/slices.js';

const [SHORTEST, LONGEST] = [1024, 32 * 1024];
/** A cut is where the top 11 bits of the rolling sum are zero, so a piece has about 3 KiB. */
const SHIFT = 21;
const MOST_PARTS = 128;

/** Fixed, since other numbers would cut a file elsewhere. */
const GEAR = Int32Array.from({ length: 256 }, (_, byte) =>
  hash('sha256', Buffer.of(byte), 'buffer').readInt32BE(),
);

/** Some bytes of a file, or a row of pieces. Its name comes from its content. */
export type Piece =
  | { readonly name: string; readonly bytes: Buffer; readonly parts?: undefined }
  | { readonly name: string; readonly parts: readonly Piece[] };

/**
 * A file as a tree of pieces. Where it is cut depends on the bytes nearby, so an edit makes one new
 * piece on each level, and the versions share the rest. Names are salted, since ids are not encrypted.
 */
export async function treeOf(file: Buffer, salt: string): Promise<Piece> {
  const nameOf = (sort: string, content: Buffer | string): string =>
    createHmac('sha256', salt).update(sort).update(content).digest('base64url').slice(0, 27);
  let level = await mapInSlices(cuts(file), (bytes): Piece => ({
    name: nameOf('b', bytes),
    bytes,
  }));
  while (level.length > 1)
    level = await mapInSlices(rowsOf(level), (parts) => ({
      name: nameOf('r', parts.map(({ name }) => name).join()),
      parts,
    }));
  return level[0]!;
}

function* cuts(file: Buffer): Generator<Buffer> {
  let start = 0;
  do {
    const end = nextCut(file, start);
    yield file.subarray(start, end);
    start = end;
  } while (start < file.length);
}

function nextCut(file: Buffer, start: number): number {
  const last = Math.min(start + LONGEST, file.length);
  for (let at = start, sum = 0; at < last; at++) {
    sum = ((sum << 1) + GEAR[file[at]!]!) | 0;
    if (sum >>> SHIFT === 0 && at - start >= SHORTEST) return at + 1;
  }
  return last;
}

/** A row ends at one name in 16, and has at least two parts, so that each level is shorter. */
function* rowsOf(pieces: readonly Piece[]): Generator<Piece[]> {
  let row: Piece[] = [];
  for (const piece of pieces) {
    row.push(piece);
    if (row.length < 2 || (row.length < MOST_PARTS && !/^[A-D]/.test(piece.name))) continue;
    yield row;
    row = [];
  }
  if (row.length > 0) yield row;
}
