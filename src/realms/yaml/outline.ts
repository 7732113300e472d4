import { giveWay } from '../../base/time/slices.js';

/** A list in block style that is the whole file, or one of its top settings. */
export interface ListOutline {
  /** Absent for the whole file. */
  readonly key?: string;
  readonly indent: number;
  /** Where each item's first line starts, and lastly where the list ends. */
  readonly starts: Place[];
}

export interface Place {
  readonly offset: number;
  readonly line: number;
}

const LINES_PER_STEP = 1000;
const SAYS_NOTHING = /^[ \t]*(#|$)/;
const DOCUMENT_START = /^---( +#|\s*$)/;
const DASH = /^ *-( |$)/;
const BARE_KEY = /^([A-Za-z]\w*):([ \t]+#|[ \t]*$)/;

/**
 * Finds a file's long lists by indentation alone. All that belongs to an item is indented further
 * than its dash, even inside quotes and brackets (YAML 1.2, 6.1 and 8.2.1).
 */
export async function outlineOf(text: string): Promise<ListOutline[]> {
  const lists: ListOutline[] = [];
  let list: ListOutline | undefined;
  // Set where a list may start.
  let owner: { key?: string } | undefined = {};
  for (const { content, ...place } of linesOf(text)) {
    if (place.line % LINES_PER_STEP === 0) await giveWay();
    // A directive can change what an item means.
    if (content.startsWith('%')) return [];
    if (SAYS_NOTHING.test(content)) continue;
    const indent = content.search(/[^ ]/);
    if (list && indent > list.indent) continue;
    list?.starts.push(place);
    if (list?.indent === indent && DASH.test(content)) continue;

    list = owner && DASH.test(content) ? { ...owner, indent, starts: [place] } : undefined;
    if (list) lists.push(list);
    const [, key] = BARE_KEY.exec(content) ?? [];
    if (!DOCUMENT_START.test(content)) owner = key ? { key } : undefined;
  }
  list?.starts.push({ offset: text.length, line: Infinity });
  return lists;
}

function* linesOf(text: string): Generator<Place & { content: string }> {
  for (let offset = 0, line = 1; offset < text.length; line++) {
    const found = text.indexOf('\n', offset);
    const end = found < 0 ? text.length : found;
    yield { offset, line, content: text.slice(offset, end) };
    offset = end + 1;
  }
}
