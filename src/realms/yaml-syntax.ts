import type { ErrorCode } from 'yaml';

export const QUOTE_IT =
  "put 'single quotes' around a value that starts with a symbol or a quote, or holds : # , { }";

const REMEDIES: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: "a backslash in double quotes starts an escape; use 'single quotes'",
  BAD_INDENT: 'line it up with its neighbours, and close any [ or { above it',
  DUPLICATE_KEY: 'this setting is given twice; remove one',
  MISSING_CHAR: 'look for a missing quote, comma, dash, or colon and space',
  MULTILINE_IMPLICIT_KEY: 'write "key: value", with a space after the colon',
  MULTIPLE_DOCS: 'a file holds one document; remove the --- line',
  TAB_AS_INDENT: 'indent with spaces, not tabs',
};

/** The parser's own messages are never shown: they quote the text, which may be a secret. */
export function wordSyntaxError(code: ErrorCode, line: string): string {
  if (line.includes('\u00A0')) return 'this line holds a no-break space; type a plain one instead';
  return `this is not valid YAML: ${REMEDIES[code] ?? `check the indentation, and ${QUOTE_IT}`}`;
}
