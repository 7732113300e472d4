import { anyOf, type CharacterSet, escaped, inAnyCase, SHORTHANDS } from './character-sets.js';

const CONTROLS: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

/** A .NET pattern, read from left to right. It knows the parts that stand for one character. */
export class PatternText {
  private at = 0;

  constructor(private readonly source: string) {}

  get isOver(): boolean {
    return this.at >= this.source.length;
  }

  /** Moves past a match of a sticky pattern, if there is one here. */
  take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.source) ?? undefined;
    this.at += match?.[0].length ?? 0;
    return match;
  }

  /** One character, as it is or escaped. */
  character(): string {
    const [, hex, unicode] = this.take(/\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4}))/y) ?? [];
    if (hex ?? unicode) return String.fromCharCode(Number.parseInt(hex ?? unicode ?? '', 16));
    const [, octal] = this.take(/\\(0[0-7]{0,2})/y) ?? [];
    if (octal) return String.fromCharCode(Number.parseInt(octal, 8));
    const [, control] = this.take(/\\c([a-z])/iy) ?? [];
    if (control) return String.fromCharCode(control.charCodeAt(0) % 32);

    const [, backslash, character] = this.take(/(\\?)([^])/uy) ?? [];
    if (character === undefined) throw new Error('a "[" is not closed');
    if (!backslash && character === '\\') throw new Error('it ends in a backslash; double that');
    if (!backslash || !/\w/.test(character)) return character;
    const meant = CONTROLS[character];
    if (meant) return meant;
    throw new Error(`\\${character} is not known; write \\\\ for a backslash`);
  }

  /** `\d`, `\W`, `\p{Lu}` and their like. */
  shorthand(): CharacterSet | undefined {
    const [, letter, category] =
      this.take(/\\([dwsDWS]|[pP](?=\{))(?:(?<=[pP])\{([^}]*)\})?/y) ?? [];
    if (!letter) return undefined;
    const isNegated = letter === letter.toUpperCase();
    const body = SHORTHANDS.get(letter.toLowerCase());
    if (body) return { body, isNegated };
    if (/^[A-Z][a-z]?$/.test(category ?? '')) return { body: `\\p{${category}}`, isNegated };
    throw new Error(
      `\\p{${category ?? ''} is not supported; name a category such as Lu, or a range`,
    );
  }

  /** What follows a `[`, in JavaScript's words. */
  characterClass(ignoresCase: boolean): string {
    const isNegated = this.take(/\^/y) !== undefined;
    // A bracket that comes first is a member.
    const sets = [this.member(ignoresCase)];
    let less = '';
    while (!this.take(/\]/y)) {
      if (less) throw new Error('a subtraction must come last in its class');
      if (this.take(/-\[/y)) less = `(?!${this.characterClass(ignoresCase)})`;
      else sets.push(this.member(ignoresCase));
    }
    const members = anyOf(sets);
    return `(?:${less}${isNegated ? `(?!${members})[^]` : members})`;
  }

  private member(ignoresCase: boolean): CharacterSet {
    const body = this.shorthand() ?? { body: this.range(), isNegated: false };
    return ignoresCase ? { ...body, body: inAnyCase(body.body) } : body;
  }

  private range(): string {
    const first = this.character();
    if (!this.take(/-(?![[\]])/y)) return escaped(first);
    const last = this.character();
    if (last < first) throw new Error(`the range ${first}-${last} runs backward`);
    return `${escaped(first)}-${escaped(last)}`;
  }
}
