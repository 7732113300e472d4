import { isScalar, type Node, type YAMLSeq } from 'yaml';
import type { Written } from './written.js';
import {
  breakAt,
  columnAt,
  endOf,
  lastIn,
  lineEndAt,
  lineStartAt,
  type Splice,
  spliced,
  startOf,
  startsLine,
} from './yaml-places.js';
import { itemLines } from './yaml-text.js';

/** An item of the list as it is to be. */
export interface NextItem {
  readonly value: Written;
  /** Its index in the list as it is. A new item has none. */
  readonly origin?: number;
  /** What changes within it. Nothing if it must be written anew. */
  readonly changes?: readonly Splice[];
}

/** An item's whole lines, with the comments right above it and those indented below it. */
interface Block {
  readonly from: number;
  readonly dash: number;
  /** Of its value. */
  readonly end: number;
  readonly to: number;
  /** Such an item would take in the empty lines that follow it in another place. */
  readonly keepsEmptyLines: boolean;
}

/** Lays out a list of dashes anew. Each item takes its comments along, also when it is removed. */
export function inBlockList(text: string, list: YAMLSeq, next: readonly NextItem[]): Splice {
  const blocks = blocksOf(text, list);
  const first = blocks[0]!;
  const lineBreak = breakAt(text, first.dash);
  const indent = lineBreak.slice(1);
  // In `- - a`, the outer dash stands in the place of the indentation.
  const isNested = !startsLine(text, first.dash);
  const isSamePlaces = next.length === blocks.length && next.every((one, at) => one.origin === at);

  const linesOf = ({ value, origin, changes }: NextItem): string => {
    const anew = (): string => itemLines(value).join(lineBreak);
    if (origin === undefined) return indent + anew();
    const { from, dash, end, to, keepsEmptyLines } = blocks[origin]!;
    const isKept = changes && (isSamePlaces || !keepsEmptyLines);
    const lines = spliced(text, isKept ? changes : [[dash, end, anew()]], from, to);
    return isNested && origin === 0 ? indent + lines : lines;
  };
  const gaps = gapsAbove(text, blocks, new Set(next.map(({ origin }) => origin)));
  const items = next.map((item, at) => {
    const gap = item.origin === undefined ? '' : gaps[item.origin]!;
    return (at === 0 ? gap.replace(/^\s*\n/, '') : gap) + linesOf(item);
  });
  const laidOut = [...items, gaps.at(-1)!.trimEnd()].filter(Boolean).join('\n');
  return [first.from, blocks.at(-1)!.to, isNested ? laidOut.trimStart() : laidOut];
}

/** Where the last item of a list ends, with its comments. */
export const endOfBlockList = (text: string, list: YAMLSeq): number =>
  blocksOf(text, list).at(-1)!.to;

/**
 * What stands between items: empty lines, and comments that an empty line sets apart. Those are no
 * item's own, so they pass to the next one that stays. The last is what is left for the list's end.
 */
function gapsAbove(text: string, blocks: Block[], kept: ReadonlySet<unknown>): string[] {
  const own = blocks.map(({ from }, at) =>
    at > 0 ? text.slice(blocks[at - 1]!.to + 1, from) : '',
  );
  own[0] = /^\s*\n/.exec(own[1] ?? '')?.[0] ?? '';
  let passed = '';
  const gaps = own.map((gap, at) => {
    const whole = passed ? passed + gap.replace(/^\s*\n/, '') : gap;
    passed = !kept.has(at) && whole.trim() ? whole : '';
    return whole;
  });
  return [...gaps, passed];
}

function blocksOf(text: string, { srcToken, items }: YAMLSeq): Block[] {
  const tokens = srcToken?.type === 'block-seq' ? srcToken.items.flatMap(({ start }) => start) : [];
  const dashes = tokens.filter(({ type }) => type === 'seq-item-ind').map(({ offset }) => offset);
  let reached = 0;
  return dashes.map((dash, at) => {
    const end = endOf(text, items[at]);
    const from = startsLine(text, dash) ? commentsAbove(text, dash, reached) : dash;
    reached = commentsBelow(text, end, columnAt(text, dash));
    return { from, dash, end, to: reached, keepsEmptyLines: hasPlus(text, lastIn(items[at])) };
  });
}

/** Comments with which the file starts are about the file. */
function commentsAbove(text: string, dash: number, limit: number): number {
  const own = lineStartAt(text, dash);
  let from = own;
  while (from > limit + 1) {
    const above = lineStartAt(text, from - 1);
    if (!text.slice(above, from).trimStart().startsWith('#')) break;
    from = above;
  }
  return from === 0 ? own : from;
}

function commentsBelow(text: string, end: number, column: number): number {
  let to = lineEndAt(text, end);
  for (let at = to; at < text.length;) {
    const line = text.slice(at + 1, lineEndAt(text, at + 1));
    at += line.length + 1;
    const indent = line.search(/\S/);
    if (indent < 0) continue;
    if (indent <= column || line[indent] !== '#') break;
    to = at;
  }
  return to;
}

const hasPlus = (text: string, node: Node): boolean =>
  isScalar(node) && /^[|>]\d?\+/.test(text.slice(startOf(node), startOf(node) + 3));
