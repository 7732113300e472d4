import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
} from 'yaml';
import type { Path, Written } from '../editing/written.js';
import { MAX_ALIASES, MAX_DEPTH, MAX_VALUES } from './limits.js';
import { type LineFault, QUOTE_IT, TOO_DEEP, wordNoSettings, wordSyntaxError } from './syntax.js';

const TOO_MANY = 'its aliases stand for too many values; use fewer anchors within anchors';

/** Plain data, which can cross threads. */
export type Parsed =
  | { readonly data: Written; readonly hasAnchors: boolean; readonly faults?: undefined }
  | { readonly faults: readonly LineFault[] };

/** Variables stay as they are written. */
export function parseYaml(text: string): Parsed {
  const { document, lineAt } = documentOf(text);
  const [syntax] = [...document.errors, ...document.warnings];
  if (syntax) return { faults: [wordSyntaxError(text, lineAt(syntax.pos[0]), syntax)] };
  if (!isCollection(document.contents)) return { faults: [wordNoSettings(text)] };

  const faults: LineFault[] = [];
  const anchors = resolveScalars(document, (node, message) =>
    faults.push({ line: lineAt((isNode(node) && node.range?.[0]) || 0), message }),
  );
  if (faults.length > 0) return { faults };
  try {
    const data = document.toJS({ maxAliasCount: MAX_ALIASES }) as Written;
    if (countValues(data) <= MAX_VALUES) return { data, hasAnchors: anchors.size > 0 };
  } catch (error) {
    if (error instanceof RangeError) return { faults: [{ line: 1, message: TOO_DEEP }] };
    if (!(error instanceof ReferenceError))
      return { faults: [{ line: 1, message: '<< takes the alias of a group of settings' }] };
  }
  return { faults: [{ line: 1, message: TOO_MANY }] };
}

/** The line to which each path leads, or as far as it can be followed. */
export function findLines(text: string, paths: readonly Path[]): number[] {
  const { document, lineAt } = documentOf(text);
  resolveScalars(document, () => undefined);
  return paths.map((path) => lineAt(offsetOf(document, path)));
}

/** The tree of a text that has been parsed without faults, with the place of each token. */
export function treeOf(text: string): Document {
  const { document } = documentOf(text, true);
  resolveScalars(document, () => undefined);
  return document;
}

function documentOf(
  text: string,
  keepSourceTokens = false,
): { document: Document; lineAt: (offset: number) => number } {
  const lineCounter = new LineCounter();
  // At the default level, the library prints a key that it has had to turn into text.
  const options = { merge: true, prettyErrors: false, logLevel: 'error' } as const;
  const document = parseDocument(text, { ...options, lineCounter, keepSourceTokens });
  return { document, lineAt: (offset) => lineCounter.linePos(offset).line };
}

/** Makes every value the text that was written, so that no long id is rounded and `007` stays `007`. */
function resolveScalars(
  document: Document,
  report: (node: unknown, message: string) => void,
): ReadonlySet<string> {
  const anchors = new Set<string>();
  visit(document, {
    Pair(_role, { key, value }) {
      // Such a "key" is the tail of a value that held a comma, and so may be part of a secret.
      if (value === null) report(key, `write "key: value" inside { }, and ${QUOTE_IT}`);
      else if (isScalar(key) && typeof key.value === 'symbol' && isScalar(value)) {
        report(key, '<< takes an alias, such as *defaults');
      }
    },
    Alias(_role, node) {
      if (anchors.has(node.source)) return;
      report(node, `no &anchor above has this name; add one, or ${QUOTE_IT}`);
    },
    Collection(_role, node, above) {
      if (node.anchor) anchors.add(node.anchor);
      if (above.filter(isCollection).length < MAX_DEPTH) return undefined;
      report(node, TOO_DEEP);
      return visit.BREAK;
    },
    Scalar(_role, node) {
      if (node.anchor) anchors.add(node.anchor);
      if (node.value === null || typeof node.value === 'symbol') return;
      if (typeof node.value !== 'string') node.value = node.source ?? '';
    },
  });
  return anchors;
}

/** What an alias stands for is walked once. An alias within its own anchor has no end to its depth. */
function countValues(value: unknown, depth = 0, known = new Map<object, number>()): number {
  if (typeof value !== 'object' || value === null) return 1;
  if (depth > MAX_DEPTH) throw new RangeError(TOO_DEEP);
  const add = (sum: number, item: unknown): number => sum + countValues(item, depth + 1, known);
  const count = known.get(value) ?? Object.values(value).reduce(add, 1);
  known.set(value, count);
  return count;
}

function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && key.value === step)
      : undefined;
    const item = isSeq(node) ? node.items[Number(step)] : undefined;
    const marker = pair?.key ?? item;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
    node = pair?.value ?? item;
  }
  return offset;
}
