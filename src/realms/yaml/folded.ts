import { randomId } from '../../base/text/secrets.js';
import { isGroup, type Path, valueAt, type Written } from '../editing/written.js';
import type { ListOutline } from './outline.js';

/** Each item as it reads by itself. Nothing for one that cannot: it has an alias, an anchor or a fault. */
export interface ReadList extends ListOutline {
  readonly items: readonly (Written | undefined)[];
}

/** Items in a row, for which one line stands in. */
interface Run {
  readonly list: ReadList;
  readonly from: number;
  to: number;
  readonly standIn: string;
}

export const pathOf = ({ key }: ListOutline): Path => (key === undefined ? [] : [key]);

/**
 * A file with the bulk of its lists folded away, as an editor folds them. What is left is valid
 * YAML that is short enough for the parser, which takes some hundred bytes of memory for each one.
 */
export class Folded {
  readonly text: string = '';
  private readonly runs: Run[] = [];
  private readonly mark = `x${randomId()}`;

  /** A list's first and last items always show, so the parser sees how it starts and ends. */
  constructor(
    private readonly whole: string,
    private readonly lists: readonly ReadList[],
    mustShow: (list: ReadList, index: number) => boolean = () => false,
  ) {
    for (const list of lists) {
      for (let index = 1; index < list.items.length - 1; index++)
        if (list.items[index] !== undefined && !mustShow(list, index)) this.hide(list, index);
    }
    let reached = 0;
    for (const run of this.runs) {
      const { starts } = run.list;
      this.text += whole.slice(reached, starts[run.from]!.offset) + lineOf(run);
      reached = starts[run.to]!.offset;
    }
    this.text += whole.slice(reached);
  }

  /** The folded text, changed or not, with what was folded away put back. */
  unfoldText(text: string): string {
    return text.replace(new RegExp(`^ *- ${this.mark}(\\d+)\\n`, 'gm'), (_line, number: string) => {
      const { list, from, to } = this.runs[Number(number)]!;
      return this.whole.slice(list.starts[from]!.offset, list.starts[to]!.offset);
    });
  }

  unfoldData(data: Written): Written {
    const runs = new Map<Written, Run>(this.runs.map((run) => [run.standIn, run]));
    return this.withLists(data, (items) =>
      items.flatMap((item) => {
        const run = runs.get(item);
        return run ? (run.list.items.slice(run.from, run.to) as Written[]) : [item];
      }),
    );
  }

  /** `placeOf` tells where a folded item has moved to, in data that has changed around it. */
  foldData(data: Written, placeOf: (list: ReadList, index: number) => number): Written {
    return this.withLists(data, (items, list) => {
      const folded = [...items];
      for (const { from, to, standIn } of this.runsIn(list).toReversed())
        folded.splice(placeOf(list, from), to - from, standIn);
      return folded;
    });
  }

  /** For a path that leads into no folded item. */
  foldPath(path: Path): Path {
    const list = this.lists.find((one) => indexIn(one, path) !== undefined);
    if (!list) return path;
    const index = indexIn(list, path)!;
    const above = this.runsIn(list).filter(({ to }) => to <= index);
    const place = above.reduce((at, { from, to }) => at - (to - from - 1), index);
    return path.with(pathOf(list).length, place);
  }

  unfoldLine(foldedLine: number): number {
    let line = foldedLine;
    for (const { list, from, to } of this.runs) {
      const [first, after] = [list.starts[from]!.line, list.starts[to]!.line];
      if (line <= first) break;
      line += after - first - 1;
    }
    return line;
  }

  private hide(list: ReadList, index: number): void {
    const last = this.runs.at(-1);
    if (last?.list === list && last.to === index) last.to++;
    else
      this.runs.push({ list, from: index, to: index + 1, standIn: this.mark + this.runs.length });
  }

  private runsIn(list: ReadList): Run[] {
    return this.runs.filter((run) => run.list === list);
  }

  private withLists(
    data: Written,
    change: (items: Written[], list: ReadList) => Written[],
  ): Written {
    let result = isGroup(data) ? { ...data } : data;
    for (const list of new Set(this.runs.map((run) => run.list))) {
      const items = valueAt(data, pathOf(list));
      if (!Array.isArray(items)) continue;
      if (isGroup(result)) result[list.key!] = change(items, list);
      else result = change(items, list);
    }
    return result;
  }
}

/** Which item of the list a path leads into, if any. */
export function indexIn({ key }: ListOutline, [first, second]: Path): number | undefined {
  const index = key === undefined ? first : first === key && second;
  return typeof index === 'number' ? index : undefined;
}

const lineOf = ({ list, standIn }: Run): string => `${' '.repeat(list.indent)}- ${standIn}\n`;
