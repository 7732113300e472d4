import { type ShownEvent, shownEvent } from './event.js';

export interface Format {
  readonly mediaType: string;
  readonly head: string;
  readonly lineOf: (event: ShownEvent) => string;
}

const COLUMNS = shownEvent.keyof().options;

/** A spreadsheet takes these for the start of a formula, also in full width and after blanks. */
const FORMULA = /^[\s\p{C}]*[=+\-@＝＋－＠]|^['\t\r\n]/u;

/** RFC 4180. An apostrophe makes a cell text. One that is there already gets another, so that it can be undone. */
function cellOf(value: string | number | undefined): string {
  if (typeof value !== 'string') return String(value ?? '');
  return `"${FORMULA.test(value) ? "'" : ''}${value.replaceAll('"', '""')}"`;
}

/** By the ending of the file's name. */
export const FORMATS = {
  csv: {
    mediaType: 'text/csv',
    // Without the byte-order mark, Excel reads the file in the machine's own code page.
    head: `\uFEFF${COLUMNS.join(',')}\r\n`,
    lineOf: (event) => `${COLUMNS.map((name) => cellOf(event[name])).join(',')}\r\n`,
  },
  jsonl: {
    mediaType: 'application/x-ndjson',
    head: '',
    lineOf: (event) => `${JSON.stringify(event)}\n`,
  },
} as const satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;
