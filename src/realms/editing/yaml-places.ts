import { isCollection, isPair, type Node } from 'yaml';

export type Splice = readonly [from: number, to: number, text: string];

/** A part of the text, with the splices that lie in it. */
export function spliced(
  text: string,
  splices: readonly Splice[],
  start = 0,
  end = text.length,
): string {
  let [result, reached] = ['', start];
  for (const [from, to, put] of splices.toSorted((a, b) => a[0] - b[0] || a[1] - b[1])) {
    result += text.slice(reached, from) + put;
    reached = to;
  }
  return result + text.slice(reached, end);
}

export const startOf = (node: Node): number => node.range![0];

/** After its last character. A block's own range takes in the comments that follow it. */
export function endOf(text: string, node: unknown): number {
  let end = lastIn(node).range![1];
  while (/\s/.test(text[end - 1] ?? '')) end--;
  return end;
}

/** The value with which a node ends. */
export function lastIn(node: unknown): Node {
  if (isPair(node)) return lastIn(node.value);
  return isCollection(node) && !node.flow ? lastIn(node.items.at(-1)) : (node as Node);
}

export const lineStartAt = (text: string, at: number): number =>
  at > 0 ? text.lastIndexOf('\n', at - 1) + 1 : 0;

export function lineEndAt(text: string, at: number): number {
  const end = text.indexOf('\n', at);
  return end < 0 ? text.length : end;
}

export const columnAt = (text: string, at: number): number => at - lineStartAt(text, at);

export const startsLine = (text: string, at: number): boolean =>
  text.slice(lineStartAt(text, at), at).trim() === '';

/** A line break that leads to the column of this offset. */
export const breakAt = (text: string, at: number): string => `\n${' '.repeat(columnAt(text, at))}`;
