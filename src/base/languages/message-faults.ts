import { type MessageFormatElement, parse, TYPE } from '@formatjs/icu-messageformat-parser';
import { closest } from 'fastest-levenshtein';
import { inEnglish, type MessageKey, PAGE_KEYS } from './messages.js';

/** What is wrong with a message that is to take the place of the English one. Nothing if it will do. */
export function faultOf(name: string, text: string): string | undefined {
  const key = PAGE_KEYS.find((one) => one === name);
  if (!key) return `is no message of users' pages; the nearest is "${closest(name, PAGE_KEYS)}"`;
  if (!text.trim()) return 'is empty; give it words, or remove the line';
  if (/[^\P{Cc}\s]/u.test(text)) return 'holds a control character; remove it';
  try {
    return flattened(parse(text))
      .map((element) => faultIn(element, key))
      .find(Boolean);
  } catch (error) {
    const kind = (error as SyntaxError).message.toLowerCase().replaceAll('_', ' ');
    return `is not in ICU's syntax (${kind}); for a { or < that is only text, write '{' or '<'`;
  }
}

/** The names of a message's arguments, each once, in the order of the alphabet. */
export function argumentsOf(text: string): string[] {
  const names = flattened(parse(text)).flatMap((element) =>
    element.type === TYPE.literal || element.type === TYPE.pound || element.type === TYPE.tag
      ? []
      : element.value,
  );
  return [...new Set(names)].toSorted();
}

function faultIn(element: MessageFormatElement, key: MessageKey): string | undefined {
  if (element.type === TYPE.pound) return undefined;
  const { type, value } = element;
  const given = argumentsOf(inEnglish(key));
  if (type === TYPE.tag)
    return value === 'strong' ? undefined : `has the tag <${value}>; only <strong> is allowed`;
  if (type === TYPE.literal) return faultInText(value, given);
  if (!given.includes(value))
    return `is not given {${value}}; it has ${given.map((one) => `{${one}}`).join(', ') || 'no arguments'}`;
  if (type === TYPE.argument || type === TYPE.select) return undefined;
  const counts = type === TYPE.plural || (type === TYPE.number && !element.style);
  return counts && isCount(key, value) ? undefined : `cannot format {${value}} in that way`;
}

/** What the parser takes for text, though its writer cannot have meant that. */
function faultInText(text: string, given: readonly string[]): string | undefined {
  if (text.includes('<strong>') || given.some((one) => text.includes(`{${one}}`)))
    return "has a ' before { or <, which makes text of what follows; write ’ or ''";
  const [emptyTag] = /<\w+\/>/.exec(text) ?? [];
  return emptyTag && `has the tag ${emptyTag}; only <strong> is allowed`;
}

function isCount(key: MessageKey, name: string): boolean {
  return flattened(parse(inEnglish(key))).some(
    (element) => element.type === TYPE.plural && element.value === name,
  );
}

function flattened(elements: readonly MessageFormatElement[]): MessageFormatElement[] {
  return elements.flatMap((element) => {
    if (element.type === TYPE.tag) return [element, ...flattened(element.children)];
    if (element.type !== TYPE.select && element.type !== TYPE.plural) return element;
    return [element, ...Object.values(element.options).flatMap(({ value }) => flattened(value))];
  });
}
