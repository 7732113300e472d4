import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
} from 'yaml';
import type { z } from 'zod';
import { explain } from '../errors/refusal.js';
import { decodeText, UndecodableText } from '../text/decode.js';
import { type Fault, FaultyFiles, pathText, problemsOf, wordIssue } from './faults.js';

export type Environment = Readonly<Record<string, string | undefined>>;

const VARIABLE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Reads YAML into the schema's type, or throws every fault with its line. */
export async function readYaml<T>(
  file: string,
  bytes: Buffer,
  schema: z.ZodType<T>,
  environment: Environment,
): Promise<T> {
  const lineCounter = new LineCounter();
  const document = parseDocument(textOf(file, bytes), {
    lineCounter,
    merge: true,
    prettyErrors: false,
  });
  const faults: Fault[] = [];
  const report = (offset: number, message: string): void => {
    faults.push({ file, line: lineCounter.linePos(offset).line, message });
  };

  const [syntax] = [...document.errors, ...document.warnings];
  if (syntax) {
    const remedy =
      'Indent with spaces, and quote a value that holds : # { } or starts with a symbol';
    report(syntax.pos[0], `this is not valid YAML: ${syntax.message}. ${remedy}`);
  } else {
    resolveScalars(document, environment, report);
  }
  if (faults.length > 0) throw new FaultyFiles(faults);

  const result = await schema.safeParseAsync(dataOf(file, document), { error: wordIssue });
  if (result.success) return result.data;
  for (const { path, message } of problemsOf(result.error.issues)) {
    report(offsetOf(document, path), `${pathText(path)} ${message}`);
  }
  throw new FaultyFiles(faults.toSorted((one, other) => one.line - other.line));
}

function textOf(file: string, bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch (error) {
    const line = error instanceof UndecodableText ? error.line : 1;
    throw new FaultyFiles([{ file, line, message: explain(error) }]);
  }
}

function dataOf(file: string, document: Document): unknown {
  try {
    return document.toJS();
  } catch (error) {
    throw new FaultyFiles([{ file, line: 1, message: explain(error) }]);
  }
}

/**
 * Makes every value the text that was written, so that no long id is rounded and `007` stays `007`.
 * Variables are filled in after parsing, so their content can never change the file's structure.
 */
function resolveScalars(
  document: Document,
  environment: Environment,
  report: (offset: number, message: string) => void,
): void {
  visit(document, {
    Scalar(role, node) {
      if (node.value === null || typeof node.value === 'symbol') return;
      const text = typeof node.value === 'string' ? node.value : (node.source ?? '');
      const fill = (whole: string, escape: string, name: string, fallback?: string): string => {
        if (escape) return whole.slice(1);
        const value = environment[name] || fallback;
        if (value === undefined) {
          report(node.range?.[0] ?? 0, `the environment variable ${name} is not set; set it`);
        }
        return value ?? '';
      };
      node.value = role === 'key' ? text : text.replace(VARIABLE, fill);
    },
  });
}

/** Where the path leads, or as far as it can be followed. */
function offsetOf(document: Document, path: readonly PropertyKey[]): number {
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
