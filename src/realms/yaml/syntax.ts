import type { ErrorCode, YAMLError } from 'yaml';
import { MAX_DEPTH } from './limits.js';

export const QUOTE_IT =
  "put 'single quotes' around a value that starts with a symbol or a quote, or holds : # , { }";

export const TOO_DEEP = `settings are nested more than ${MAX_DEPTH} deep`;

const USE_SPACES = 'indent with spaces, not tabs';

const REMEDIES: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: "a backslash in double quotes starts an escape; use 'single quotes'",
  BAD_INDENT: 'line it up with its neighbours, and close any [ or { above it',
  DUPLICATE_KEY: 'this setting is given twice; remove one',
  MISSING_CHAR: 'look for a missing quote, comma, dash, or colon and space',
  MULTILINE_IMPLICIT_KEY: 'write "key: value", with a space after the colon',
  MULTIPLE_DOCS: 'a file holds one document; remove the --- line',
  RESOURCE_EXHAUSTION: TOO_DEEP,
  TAB_AS_INDENT: USE_SPACES,
};

export interface LineFault {
  readonly line: number;
  readonly message: string;
}

/** What editors and pasting leave in a file. The parser trips over it, but blames something else. */
const STRAYS: readonly (readonly [RegExp, string])[] = [
  [/^ *(```|~~~)/, 'this line is a Markdown code fence; remove it, and the one at the other end'],
  [/^(<{7}|>{7}) /, "this line marks a merge conflict; keep one side, and remove git's marks"],
  [/^ *(- *)?\t\s*[^\s#]/, `this line is indented with a tab; ${USE_SPACES}`],
  [/^[^#]*\u00A0/, 'this line holds a no-break space; type a plain one instead'],
  [/^ *-----BEGIN /, 'a key or a certificate is pasted here; save it as a file, and name that'],
  [/^[^\s#:][^\t:]*\t+\S/, 'this line has columns between tabs; write "key: value" lines'],
];

/** The parser may notice a stray a little before or after its line. */
const NEARBY = [0, -1, 1, -2, 2];

/** The parser's own messages are never shown: they quote the text, which may be a secret. */
export function wordSyntaxError(text: string, line: number, { code }: YAMLError): LineFault {
  const remedy = REMEDIES[code] ?? `check the indentation, and ${QUOTE_IT}`;
  const stray = code === 'DUPLICATE_KEY' ? undefined : strayNear(text, line);
  return stray ?? { line, message: `this is not valid YAML: ${remedy}` };
}

/** For valid YAML that is neither a group of settings nor a list. */
export function wordNoSettings(text: string): LineFault {
  const message = 'the file holds no settings; write them as "key: value" lines';
  return strayNear(text, 1) ?? { line: 1, message };
}

function strayNear(text: string, suspect: number): LineFault | undefined {
  const lines = text.split('\n', suspect + Math.max(...NEARBY));
  for (const line of NEARBY.map((distance) => suspect + distance)) {
    const [, message] = STRAYS.find(([stray]) => stray.test(lines[line - 1] ?? '')) ?? [];
    if (message) return { line, message };
  }
  return undefined;
}
