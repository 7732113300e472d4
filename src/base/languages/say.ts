import { IntlMessageFormat } from 'intl-messageformat';
import { inEnglish, type MessageKey, type Values } from './messages.js';

const formats = new Map<MessageKey, IntlMessageFormat>();

/** A message in English, for admins. Users' pages have a `Wording`. */
export function say(key: MessageKey, values: Values = {}): string {
  return String(formatOf(key).format(written(values)));
}

function formatOf(key: MessageKey): IntlMessageFormat {
  const format = formats.get(key) ?? new IntlMessageFormat(inEnglish(key), 'en');
  formats.set(key, format);
  return format;
}

function written(values: Values): Record<string, string | number> {
  const one = (value: Values[string]): string | number =>
    typeof value === 'object' ? say(value.key, value.values) : value;
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, one(value)]));
}
