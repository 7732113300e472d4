import type { Node, YAMLSeq } from 'yaml';
import type { NextItem } from './block-list.js';
import {
  breakAt,
  endOf,
  lineEndAt,
  type Splice,
  spliced,
  startOf,
  startsLine,
} from './yaml-places.js';
import { inline } from './yaml-text.js';

const COMMENTS = /#.*/g;
/** What follows an item on its line, if that is no other item and no bracket. */
const REST_OF_LINE = /^(?:[ \t]*(,))?([ \t]*#.*|[ \t]*)$/;

interface Place {
  /** Where the comments above it start. */
  readonly from: number;
  readonly start: number;
  readonly end: number;
  readonly to: number;
  readonly above: readonly string[];
  readonly beside: string;
  readonly comma: string;
}

/** Lays out a list in brackets anew. Each item takes its comments along, also when it is removed. */
export function inFlowList(text: string, list: YAMLSeq, next: readonly NextItem[]): Splice {
  const places = placesOf(text, list);
  const [first, last] = [places[0]!, places.at(-1)!];
  const hasLines = places.some(
    ({ start, beside }, at) => beside || (startsLine(text, start) && (at > 0 || last.comma)),
  );
  const isSpread = hasLines || first.above.length > 0;
  const lineBreak = breakAt(text, first.start);
  const items = next.map(({ value, origin, changes }, at) => {
    const comma = at < next.length - 1 ? ',' : last.comma;
    if (origin === undefined) return inline(value) + comma;
    const { start, end, above, beside } = places[origin]!;
    const own = changes ? spliced(text, changes, start, end) : inline(value);
    return [...above, own + comma + beside].join(lineBreak);
  });
  const [opens, closes] = [next[0]!, next.at(-1)!].map(({ origin }) => places[origin ?? -1]);
  const before = opens?.above.length && !startsLine(text, first.from) ? lineBreak : '';
  const after = closes?.beside && lineEndAt(text, last.to) > last.to ? lineBreak : '';
  const lead = first.above.length > 0 ? breakAt(text, first.from).length : lineBreak.length;
  const padding = ' '.repeat(Math.max(0, lineBreak.length - lead));
  return [first.from, last.to, padding + before + items.join(isSpread ? lineBreak : ' ') + after];
}

function placesOf(text: string, list: YAMLSeq): Place[] {
  const tokens = list.srcToken?.type === 'flow-collection' ? list.srcToken.items : [];
  // A comment beside the opening bracket is about the whole list.
  let reached = lineEndAt(text, startOf(list));
  return (list.items as Node[]).map((node, at) => {
    const mark = tokens[at]?.start.find(({ type }) => type === 'anchor' || type === 'tag');
    const [start, end] = [mark?.offset ?? startOf(node), endOf(text, node)];
    const between = text.slice(reached, Math.max(reached, start));
    const above = between.match(COMMENTS) ?? [];
    const from = above.length > 0 ? reached + between.indexOf('#') : start;
    const [rest = '', comma = '', beside = ''] =
      REST_OF_LINE.exec(text.slice(end, lineEndAt(text, end))) ?? [];
    reached = end + rest.length;
    return { from, start, end, to: reached, above, comma, beside: beside.trimEnd() };
  });
}
