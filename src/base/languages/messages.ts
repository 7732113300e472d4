import english from './en.json' with { type: 'json' };

export type MessageKey = keyof typeof english;

export interface Values {
  readonly [name: string]: string | number | Message;
}

/** Something to say to a person, in no language yet. Plain JSON. */
export interface Message {
  readonly key: MessageKey;
  readonly values?: Values;
}

export function isMessageKey(key: string): key is MessageKey {
  return Object.hasOwn(english, key);
}

/** As it is written, in ICU's syntax. */
export function inEnglish(key: MessageKey): string {
  return english[key];
}

/** What users may be shown. The steps of a trace are for admins, and stay English. */
export const PAGE_KEYS = Object.keys(english)
  .filter(isMessageKey)
  .filter((key) => !key.startsWith('step.'));
