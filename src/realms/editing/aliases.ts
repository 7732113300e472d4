import { isDeepStrictEqual as isSame } from 'node:util';
import { type Document, isMap, isSeq, type Node, visit } from 'yaml';
import { type Path, valueAt, type Written } from './written.js';
import { type Splice, spliced } from './yaml-places.js';
import { inline } from './yaml-text.js';

/**
 * Writes out each alias whose anchor is in an item that is to change, so that the item can do
 * so alone. The text means what it meant before.
 */
export function withoutAliasesInto(text: string, tree: Document, next: Written): string {
  const { contents } = tree;
  const valueOf = (node: Node): Written => node.toJS(tree, { maxAliasCount: -1 }) as Written;
  const lists: [Path, unknown][] = isMap(contents)
    ? contents.items.map(({ key, value }) => [[String(key)], value])
    : [[[], contents]];
  const changing = lists.flatMap(([path, list]) => {
    const staying = [valueAt(next, path) ?? []].flat();
    const changes = (item: Node): boolean => {
      const value = valueOf(item);
      return !staying.some((one) => isSame(one, value));
    };
    return isSeq(list) ? (list.items as Node[]).filter(changes) : [];
  });
  const splices: Splice[] = [];
  visit(tree, {
    Alias(_role, alias) {
      const target = alias.resolve(tree)!;
      const [at] = target.range!;
      if (changing.some(({ range }) => range![0] <= at && at < range![1]))
        splices.push([alias.range![0], alias.range![1], inline(valueOf(target))]);
    },
  });
  return spliced(text, splices);
}
