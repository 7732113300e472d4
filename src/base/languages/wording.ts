import { type MessageFormatElement, parse, TYPE } from '@formatjs/icu-messageformat-parser';
import { IntlMessageFormat } from 'intl-messageformat';
import { inEnglish, type MessageKey } from './messages.js';
import type { Texts } from './shipped.js';
import { directionOf } from './tags.js';
import { timeFormatFor } from './times.js';

export type PageValues = Readonly<Record<string, string | number>>;

/** One place in which a message may be found. */
export interface Source {
  readonly tag: string;
  readonly texts: () => Texts | undefined;
}

/** Scripts that are written from right to left, and the controls that change a text's direction. */
const TURNS_TEXT =
  /[\u0590-\u08ff\u200f\u202a-\u202e\u2066-\u2069\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

interface Notation {
  readonly escape: (text: string) => string;
  readonly strong: (written: string) => string;
  readonly isolate: (written: string) => string;
}

const TEXT: Notation = {
  escape: String,
  strong: String,
  isolate: (written) => `\u2068${written}\u2069`,
};

const HTML: Notation = {
  escape: (text) => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`),
  strong: (written) => `<strong>${written}</strong>`,
  isolate: (written) => `<bdi>${written}</bdi>`,
};

/** The words of users' pages, in one language. Each message comes from the first source that has it. */
export class Wording {
  readonly direction: 'ltr' | 'rtl';
  private readonly formats = new Map<MessageKey, IntlMessageFormat>();
  private timeFormat?: Intl.DateTimeFormat;

  constructor(
    readonly tag: string,
    private readonly sources: readonly Source[],
  ) {
    this.direction = directionOf(tag);
  }

  /** As text, which a page still has to escape. */
  readonly say = (key: MessageKey, values?: PageValues): string => this.write(TEXT, key, values);

  /** `<strong>` is the only markup. The message's other text and its values are escaped. */
  readonly sayInHtml = (key: MessageKey, values?: PageValues): string =>
    this.write(HTML, key, values);

  /** With the name of its zone. */
  time(instant: number): string {
    return (this.timeFormat ??= timeFormatFor(this.tag)).format(instant);
  }

  private write(notation: Notation, key: MessageKey, values?: PageValues): string {
    const { escape, strong, isolate } = notation;
    // A name or an address must not reorder the sentence around it, nor be reordered by it.
    const apart = (value: string): string =>
      this.direction === 'rtl' || TURNS_TEXT.test(value) ? isolate(escape(value)) : escape(value);
    const written = this.formatOf(key).format<string>({
      ...values,
      strong: (parts) => strong(parts.join('')),
      $text: (parts) => escape(parts.join('')),
      $value: (parts) => apart(parts.join('')),
    });
    return String(written);
  }

  private formatOf(key: MessageKey): IntlMessageFormat {
    const known = this.formats.get(key);
    if (known) return known;
    const source = this.sources.find(({ texts }) => texts()?.[key] !== undefined);
    const elements = parse(source?.texts()?.[key] ?? inEnglish(key));
    const format = new IntlMessageFormat(elements.map(marked), source?.tag ?? 'en');
    this.formats.set(key, format);
    return format;
  }
}

/** Puts each piece of text and each value into a tag, whose name no message can write. */
function marked(element: MessageFormatElement): MessageFormatElement {
  switch (element.type) {
    case TYPE.literal:
      return { type: TYPE.tag, value: '$text', children: [element] };
    case TYPE.argument:
      return { type: TYPE.tag, value: '$value', children: [element] };
    case TYPE.tag:
      return { ...element, children: element.children.map(marked) };
    case TYPE.select:
    case TYPE.plural: {
      const options = Object.entries(element.options).map(
        ([name, { value }]) => [name, { value: value.map(marked) }] as const,
      );
      return { ...element, options: Object.fromEntries(options) };
    }
    default:
      return element;
  }
}
