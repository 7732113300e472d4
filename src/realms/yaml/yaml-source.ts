import { mapInSlices } from '../../base/time/slices.js';
import { type Path, valueAt, type Written } from '../editing/written.js';
import { FaultyFiles, MAX_FAULTS } from '../faults.js';
import { Folded, indexIn, pathOf, type ReadList } from './folded.js';
import { EVERYDAY_LENGTH } from './limits.js';
import { outlineOf } from './outline.js';
import { runJob, TooCostly } from './thread.js';

const BATCH_LENGTH = 2048;

/** What the text of each item reads as. */
type Items = Map<string, Written | undefined>;

interface Reading {
  readonly text: string;
  readonly items: Items;
  readonly source: Promise<YamlSource>;
}

/** The latest reading of each long file. The next one parses only the items that differ. */
const latest = new Map<string, Reading>();

export function forgetFile(file: string): void {
  latest.delete(file);
}

/**
 * One version of a YAML file, of any length, without the parser's tree. The items of a long file's
 * lists are parsed one by one, between other work, and the rest with those items folded away.
 */
export class YamlSource {
  private constructor(
    private readonly text: string,
    /** Other readers share it, so it is never changed. */
    readonly data: Written,
    private readonly lists: readonly ReadList[],
  ) {}

  /** Throws the faults of its syntax. */
  static read(file: string, text: string): Promise<YamlSource> {
    const before = latest.get(file);
    if (before?.text === text) return before.source;
    if (text.length <= EVERYDAY_LENGTH) {
      forgetFile(file);
      return YamlSource.around(file, text, []);
    }
    const items: Items = new Map();
    const source = Promise.allSettled([before?.source])
      .then(() => readLists(text, before?.items, items))
      .then((lists) => YamlSource.around(file, text, lists))
      .catch((error: unknown) => {
        // Only a fault of the text is sure to come again.
        if (!(error instanceof FaultyFiles)) forgetFile(file);
        if (!(error instanceof TooCostly)) throw error;
        throw new FaultyFiles([{ file, line: 1, message: error.message }]);
      });
    latest.set(file, { text, items, source });
    return source;
  }

  private static async around(file: string, text: string, lists: ReadList[]): Promise<YamlSource> {
    const folded = new Folded(text, lists);
    const parsed = await runJob('parse', folded.text, undefined);
    if (!parsed.faults) return new YamlSource(text, folded.unfoldData(parsed.data), lists);
    throw new FaultyFiles(
      parsed.faults
        .slice(0, MAX_FAULTS)
        .map(({ line, message }) => ({ file, line: folded.unfoldLine(line), message })),
    );
  }

  /** The line to which each path leads, or as far as it can be followed. */
  async linesOf(paths: readonly Path[]): Promise<number[]> {
    const wanted = new Map(
      this.lists.map((list) => [list, new Set(paths.map((path) => indexIn(list, path)))]),
    );
    const folded = new Folded(this.text, this.lists, (list, at) => wanted.get(list)!.has(at));
    const inFolded = paths.map((path) => folded.foldPath(path));
    return (await runJob('lines', folded.text, inFolded)).map((line) => folded.unfoldLine(line));
  }

  /** The text with other data. Items that stay must be the very objects that `data` has. */
  async patched(next: Written, job: 'patch' | 'patchAlone' = 'patch'): Promise<string> {
    const changes = new Map(this.lists.map((list) => [list, this.changeIn(list, next)]));
    // With its neighbours, beside which a new item is written.
    const folded = new Folded(this.text, this.lists, (list, at) => {
      const change = changes.get(list);
      return change !== undefined && at >= change.from - 1 && at <= change.to;
    });
    const data = folded.foldData(next, (list, at) => {
      const change = changes.get(list);
      return change && at > change.to ? at + change.growth : at;
    });
    return folded.unfoldText(await runJob(job, folded.text, data));
  }

  /** The part of a list that the next data does not have. */
  private changeIn(list: ReadList, data: Written): Change | undefined {
    const itemsIn = (whole: Written): Written[] => {
      const items = valueAt(whole, pathOf(list));
      return Array.isArray(items) ? items : [];
    };
    const [old, next] = [itemsIn(this.data), itemsIn(data)];
    if (old === next) return undefined;
    const [shorter, growth] = [Math.min(old.length, next.length), next.length - old.length];
    let [head, tail] = [0, 0];
    while (head < shorter && old[head] === next[head]) head++;
    while (head + tail < shorter && old.at(-1 - tail) === next.at(-1 - tail)) tail++;
    return { from: head, to: old.length - tail, growth };
  }
}

type Change = Readonly<Record<'from' | 'to' | 'growth', number>>;

async function readLists(
  text: string,
  known: Items | undefined,
  items: Items,
): Promise<ReadList[]> {
  return mapInSlices(await outlineOf(text), async (list) => {
    const texts = await mapInSlices(list.starts.slice(1).entries(), ([index, end]) => {
      const own = text.slice(list.starts[index]!.offset, end.offset);
      if (known?.has(own)) items.set(own, known.get(own));
      return own;
    });
    for (const batch of batchesOf(texts.filter((own) => !items.has(own))))
      await readItems(batch, items);
    return { ...list, items: texts.map((own) => items.get(own)) };
  });
}

/** Each start of the parser costs about as much as a short item does. */
function* batchesOf(texts: readonly string[]): Generator<string[]> {
  let [batch, length]: [string[], number] = [[], 0];
  for (const text of texts) {
    if (batch.length > 0 && length + text.length > BATCH_LENGTH) {
      yield batch;
      [batch, length] = [[], 0];
    }
    batch.push(text);
    length += text.length;
  }
  if (batch.length > 0) yield batch;
}

async function readItems(texts: readonly string[], items: Items): Promise<void> {
  const parsed = await runJob('parse', texts.join(''), undefined);
  // A copy, since a string that was cut from a file's text keeps all of that text in memory.
  const read = parsed.faults || parsed.hasAnchors ? [] : structuredClone(parsed.data as Written[]);
  if (read.length === texts.length || texts.length === 1)
    texts.forEach((own, index) => items.set(own, read[index]));
  else for (const own of texts) await readItems([own], items);
}
