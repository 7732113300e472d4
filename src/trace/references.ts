import { unescape } from 'node:querystring';

const REFERENCE = /(?<![\da-z])[\da-f]{4}[\s-]?[\da-f]{4}[\s-]?[\da-f]{4}(?![\da-z])/g;

/**
 * What could be a reference in something that a user passed on: a message, a callback URL, or
 * what she read out in groups of four. A URL's state may look like one too.
 */
export function referencesIn(given: string): string[] {
  // Twice, for a URL inside another's query.
  const text = unescape(unescape(given)).replaceAll('+', ' ').toLowerCase();
  const labelled = text.split('reference').slice(1);
  const found = [...labelled, text].flatMap((part) => part.match(REFERENCE) ?? []);
  return [...new Set(found.map((one) => one.replace(/[\s-]/g, '')))];
}
