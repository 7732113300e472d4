import { isDeepStrictEqual as isSame } from 'node:util';
import {
  isCollection,
  isMap,
  isScalar,
  isSeq,
  type Node,
  type Pair,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { endOfBlockList, inBlockList, type NextItem } from './block-list.js';
import { inFlowList } from './flow-list.js';
import { originsOf } from './item-origins.js';
import { type Group, isGroup, valueAt, type Written } from './written.js';
import {
  breakAt,
  endOf,
  lineEndAt,
  lineStartAt,
  type Splice,
  spliced,
  startOf,
  startsLine,
} from './yaml-places.js';
import { inline, inlinePair, itemLines, pairLines } from './yaml-text.js';

/** Where a pair stands. */
interface Entry {
  readonly start: number;
  readonly end: number;
  readonly isKept: boolean;
}

/**
 * Rewrites only the values that differ, so every other character stays: a library that prints the
 * whole document would lay it out anew. The caller reads the result back, since an anchor can carry
 * a change further than was meant.
 */
export function patchYaml(text: string, root: Node, old: Written, next: Written): string {
  const whole = (): Splice => {
    const lines = Array.isArray(next) && next.length > 0 ? next.flatMap(itemLines) : [inline(next)];
    return [startOf(root), reachOf(text, root), lines.join(breakAt(text, startOf(root)))];
  };
  return spliced(text, within(text, root, old, next) ?? [whole()]);
}

/** Nothing if no part of the node can stay. */
function within(text: string, node: Node, old: Written, next: Written): Splice[] | undefined {
  if (isSame(old, next)) return [];
  if (isMap(node) && isGroup(old) && isGroup(next)) return inMap(text, node, old, next);
  if (isSeq(node) && Array.isArray(old) && Array.isArray(next))
    return inList(text, node, old, next);
  return undefined;
}

function inMap(text: string, map: YAMLMap, old: Group, next: Group): Splice[] | undefined {
  // In `[a: b]`, a group has no braces, and so no room for a second pair.
  if (map.flow && text[startOf(map)] !== '{') return undefined;
  const pairs = map.items as Pair<Node, Node>[];
  // A merge key has no name, and always stays.
  const names = pairs.map(({ key }) =>
    isScalar(key) && typeof key.value === 'string' ? key.value : undefined,
  );
  const entries = pairs.map((pair, index) => ({
    start: startOf(pair.key),
    end: reachOf(text, pair.value),
    isKept: names[index] === undefined || Object.hasOwn(next, names[index]),
  }));
  if (!entries.some(({ isKept }) => isKept)) return undefined;

  const changes = pairs.flatMap(({ value: node }, index): Splice[] => {
    const [name, { start, end, isKept }] = [names[index], entries[index]!];
    if (name === undefined || !isKept || !node) return [];
    const value = next[name]!;
    const inner = within(text, node, old[name]!, value);
    if (inner) return inner;
    const lines = map.flow ? [inlinePair(name, value)] : pairLines(name, value);
    if (lines.length === 1 && isInline(node)) return [[startOf(node), end, inline(value)]];
    if (lines.length === 1 || !isInline(node, true))
      return [[start, end, lines.join(breakAt(text, start))]];
    // The value gives way to lines below its key, and the key's comment stays on its line.
    const below = lines.slice(1).map((line) => breakAt(text, start) + line);
    const lineEnd = lineEndAt(text, end);
    return [
      [start, end, lines[0]!],
      [lineEnd, lineEnd, below.join('')],
    ];
  });
  const added = Object.entries(next)
    .filter(([name, value]) => !names.includes(name) && !isSame(valueAt(old, [name]), value))
    .flatMap((pair) => (map.flow ? inlinePair(...pair) : pairLines(...pair)));
  return [...changes, ...removals(text, map, entries), ...insertion(text, map, entries, added)];
}

function inList(
  text: string,
  list: YAMLSeq,
  old: Written[],
  next: Written[],
): Splice[] | undefined {
  if (old.length === 0 || next.length === 0) return undefined;
  const items = originsOf(old, next).map((origin, at): NextItem => {
    const value = next[at]!;
    if (origin === undefined) return { value };
    return {
      value,
      origin,
      changes: within(text, list.items[origin] as Node, old[origin]!, value),
    };
  });
  return [(list.flow ? inFlowList : inBlockList)(text, list, items)];
}

function removals(text: string, { flow }: YAMLMap, entries: Entry[]): Splice[] {
  const firstKept = entries.findIndex(({ isKept }) => isKept);
  const lastKept = entries.findLastIndex(({ isKept }) => isKept);
  const first = entries[0]!.start;
  const followsDash = !startsLine(text, first);
  return entries.flatMap(({ start, end, isKept }, index): Splice[] => {
    if (isKept) return [];
    if (flow && index > lastKept) return [[entries[index - 1]!.end, end, '']];
    if (flow || (followsDash && index < firstKept)) return [[start, entries[index + 1]!.start, '']];
    const [from, to] = [lineStartAt(text, start), lineEndAt(text, end)];
    return [index < firstKept ? [from, to + 1, ''] : [from - 1, to, '']];
  });
}

function insertion(text: string, { flow }: YAMLMap, entries: Entry[], lines: string[]): Splice[] {
  if (lines.length === 0) return [];
  const separator = flow ? ', ' : breakAt(text, entries[0]!.start);
  const { end } = entries.at(-1)!;
  const at = flow ? end : lineEndAt(text, end);
  return [[at, at, lines.map((line) => separator + line).join('')]];
}

function isInline(node: Node, mayBeEmpty = false): boolean {
  if (isCollection(node)) return node.flow === true;
  if (isScalar(node) && node.type?.startsWith('BLOCK')) return false;
  return mayBeEmpty || node.range![0] < node.range![1];
}

/** A list that goes takes its last item's comments along. */
const reachOf = (text: string, node: Node | null): number =>
  isSeq(node) && !node.flow ? endOfBlockList(text, node) : endOf(text, node);
