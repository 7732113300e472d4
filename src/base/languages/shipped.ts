import { readFileSync } from 'node:fs';
import type { MessageKey } from './messages.js';
import english from './en.json' with { type: 'json' };

/** Messages in one language, in ICU's syntax. */
export type Texts = Readonly<Partial<Record<MessageKey, string>>>;

/** Each has its file in this folder, and is named as its speakers name it. */
export const SHIPPED: ReadonlyMap<string, string> = new Map([
  ['en', 'English'],
  ['de', 'Deutsch'],
  ['fr', 'Français'],
  ['es', 'Español'],
  ['pt', 'Português'],
  ['ja', '日本語'],
  ['ar', 'العربية'],
]);

const loaded = new Map<string, Texts>([['en', english]]);

/** A language's file is read when a page first needs it. */
export function shippedTexts(tag: string): Texts | undefined {
  if (SHIPPED.has(tag) && !loaded.has(tag)) {
    const json = readFileSync(new URL(`${tag}.json`, import.meta.url), 'utf8');
    loaded.set(tag, JSON.parse(json) as Texts);
  }
  return loaded.get(tag);
}
