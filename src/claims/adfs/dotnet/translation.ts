import { anyOf, escaped, inAnyCase, letterInAnyCase, WORD } from './character-sets.js';
import { PatternText } from './pattern-text.js';

const MAX_DEPTH = 64;

const [AFTER_WORD, BEFORE_WORD] = [`(?<=[${WORD}])`, `(?=[${WORD}])`];
const [NOT_AFTER_WORD, NOT_BEFORE_WORD] = [`(?<![${WORD}])`, `(?![${WORD}])`];
const AT_END = String.raw`(?=\n?$)`;

const ANCHORS: Readonly<Record<string, string>> = {
  A: '^',
  z: '$',
  Z: AT_END,
  b: `${AFTER_WORD}${NOT_BEFORE_WORD}|${NOT_AFTER_WORD}${BEFORE_WORD}`,
  B: `${AFTER_WORD}${BEFORE_WORD}|${NOT_AFTER_WORD}${NOT_BEFORE_WORD}`,
};

/** Of `imnsx`, those that are on. Each holds from its place to the end of its group. */
type Options = Set<string>;

/** A .NET pattern in JavaScript's words, for the flag `u`. What has no equal there is refused. */
export class Translation {
  readonly source: string;
  /** By each name and number that .NET has for a group: ours. A name may stand for several. */
  readonly groups = new Map<string, number[]>([['0', [0]]]);
  private readonly text: PatternText;
  private readonly captures: { name?: string; index: number }[] = [];
  private count = 0;

  constructor(pattern: string) {
    this.text = new PatternText(pattern);
    const body = this.sequence(new Set(), 0);
    if (!this.text.isOver) throw new Error('a ")" closes nothing');
    this.numberGroups();
    this.source = body.replaceAll(/\\k<(\w+)>/g, (_all, name: string) => this.referenceTo(name));
  }

  private sequence(outer: Options, depth: number): string {
    if (depth > MAX_DEPTH) throw new Error(`its groups are nested over ${MAX_DEPTH} deep`);
    const [{ text }, options] = [this, new Set(outer)];
    let result = '';
    while (this.skipIgnored(options) && !text.take(/(?=\))/y)) {
      const [, on, off] = text.take(/\(\?(?=[\w-])([imnsx]*)(?:-([imnsx]*))?\)/iy) ?? [];
      if (on !== undefined) change(options, on, off);
      else if (text.take(/\|/y)) result += '|';
      else result += this.atom(options, depth) + this.quantifier(options);
    }
    return result;
  }

  /** Passes over comments, and says whether anything is left. */
  private skipIgnored(options: Options): boolean {
    this.text.take(options.has('x') ? /(?:\(\?#[^)]*\)|\s|#.*)*/y : /(?:\(\?#[^)]*\))*/y);
    return !this.text.isOver;
  }

  private quantifier(options: Options): string {
    this.skipIgnored(options);
    return this.text.take(/(?:[*+?]|\{\d+(?:,\d*)?\})\??/y)?.[0] ?? '';
  }

  /** One unit, which a quantifier may follow. */
  private atom(options: Options, depth: number): string {
    const [{ text }, ignoresCase] = [this, options.has('i')];
    if (text.take(/\(/y)) return this.group(options, depth + 1);
    if (text.take(/\[/y)) return text.characterClass(ignoresCase);
    if (text.take(/\./y)) return options.has('s') ? '[^]' : String.raw`[^\n]`;
    if (text.take(/\^/y)) return options.has('m') ? String.raw`(?:(?<![^\n]))` : '(?:^)';
    if (text.take(/\$/y)) return `(?:${options.has('m') ? String.raw`(?![^\n])` : AT_END})`;
    if (text.take(/[*+?]|\{\d+(?:,\d*)?\}/y)) throw new Error('a quantifier follows nothing');

    const [, anchor] = text.take(/\\([AzZbB])/y) ?? [];
    if (anchor) return `(?:${ANCHORS[anchor]})`;
    const [, number, name] = text.take(/\\(?:([1-9]\d*)|k[<'](\w+)[>'])/y) ?? [];
    if (number ?? name) {
      if (ignoresCase) throw new Error('a back-reference cannot ignore case here');
      return `(?:\\k<${number ?? name}>)`;
    }
    const set = text.shorthand();
    if (set) return anyOf([ignoresCase ? { ...set, body: inAnyCase(set.body) } : set]);
    return (ignoresCase ? letterInAnyCase : escaped)(text.character());
  }

  private group(outer: Options, depth: number): string {
    const { text } = this;
    const inner = (options = outer): string => {
      const body = this.sequence(options, depth);
      if (!text.take(/\)/y)) throw new Error('a "(" is not closed');
      return body;
    };
    const [look] = text.take(/\?<?[=!]/y) ?? [];
    if (look) return `(?:(${look}${inner()}))`;
    const [, on, off] = text.take(/\?([imnsx]*)(?:-([imnsx]*))?:/iy) ?? [];
    if (on !== undefined) return `(?:${inner(change(new Set(outer), on, off))})`;
    if (text.take(/\?>/y)) {
      // Nothing backtracks into a lookahead, which is what makes a group atomic.
      const index = ++this.count;
      return `(?:(?=(${inner()}))\\${index})`;
    }
    const [, name] = text.take(/\?[<']([a-z_]\w*)[>']/iy) ?? [];
    if (!name && text.take(/\?/y))
      throw new Error('conditional, balancing and numbered groups are not supported');
    if (!name && outer.has('n')) return `(?:${inner()})`;
    this.captures.push({ name, index: ++this.count });
    return `(${inner()})`;
  }

  /** .NET numbers the groups without a name first. */
  private numberGroups(): void {
    const named = new Map<string, number[]>();
    for (const { name, index } of this.captures) {
      if (name) named.set(name, [...(named.get(name) ?? []), index]);
      else this.groups.set(String(this.groups.size), [index]);
    }
    for (const indexes of named.values()) this.groups.set(String(this.groups.size), indexes);
    for (const [name, indexes] of named) this.groups.set(name, indexes);
  }

  private referenceTo(name: string): string {
    const [index, another] = this.groups.get(name) ?? [];
    if (index && !another) return `\\${index}`;
    throw new Error(`a back-reference must name exactly one group, and ${name} does not`);
  }
}

function change(options: Options, on: string, off = ''): Options {
  for (const option of on.toLowerCase()) options.add(option);
  for (const option of off.toLowerCase()) options.delete(option);
  return options;
}
