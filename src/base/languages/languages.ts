import { SHIPPED, shippedTexts, type Texts } from './shipped.js';
import { lineageOf } from './tags.js';
import { type Source, Wording } from './wording.js';

/** The languages in which a site's pages are offered. */
export class Languages {
  readonly tags: readonly string[];
  private readonly wordings = new Map<string, Wording>();
  private named?: readonly { tag: string; name: string }[];

  /** `own` has the site's own messages, by language. */
  constructor(
    tags?: readonly string[],
    private readonly own: ReadonlyMap<string, Texts> = new Map(),
  ) {
    this.tags = tags ?? [...new Set([...SHIPPED.keys(), ...own.keys()])];
  }

  get fallback(): string {
    return this.tags[0] ?? 'en';
  }

  /** Each in its own words, for a user who can read no other. */
  get names(): readonly { tag: string; name: string }[] {
    return (this.named ??= this.tags.map((tag) => ({ tag, name: nameOf(tag) })));
  }

  /** For the first wish that can be met: by its own tag, a shorter one, or another region's. */
  nearest(wishes: readonly string[]): string | undefined {
    for (const wish of wishes)
      for (const stem of lineageOf(wish)) {
        if (this.tags.includes(stem)) return stem;
        const sibling = this.tags.find((tag) => tag.startsWith(`${stem}-`));
        if (sibling) return sibling;
      }
    return undefined;
  }

  in(tag: string): Wording {
    const wording = this.wordings.get(tag) ?? new Wording(tag, this.sourcesOf(tag));
    this.wordings.set(tag, wording);
    return wording;
  }

  private sourcesOf(wanted: string): Source[] {
    return [...lineageOf(wanted), ...lineageOf(this.fallback), 'en'].flatMap((tag) => [
      { tag, texts: () => this.own.get(tag) },
      { tag, texts: () => shippedTexts(tag) },
    ]);
  }
}

function nameOf(tag: string): string {
  const shipped = SHIPPED.get(tag);
  if (shipped) return shipped;
  const name = new Intl.DisplayNames([tag, 'en'], { type: 'language' }).of(tag) ?? tag;
  return name.replace(/^\p{Script=Latin}|^\p{Script=Cyrillic}/u, (one) =>
    one.toLocaleUpperCase(tag),
  );
}
