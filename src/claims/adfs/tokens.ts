import { type Place, RuleFault } from './syntax.js';

export interface Token extends Place {
  readonly kind: 'word' | 'number' | 'text' | 'sign' | 'end';
  /** A text's is without its quotes. */
  readonly value: string;
}

/** A backslash escapes nothing, so a text ends at its first quote. */
const TOKEN =
  /(?<space>\s+)|"(?<text>[^"]*)"|(?<word>[a-z_]\w*)|(?<number>\d+)|(?<sign>=>|==|!=|=~|!~|&&|<=|>=|[@=:;,.+()[\]<>])/iy;

const KINDS = ['text', 'word', 'number', 'sign'] as const;

const STRAYS: readonly (readonly [RegExp, string])[] = [
  [/"/, 'this text has no closing quote; add one'],
  [/[“”„‘’']/, 'this is not a straight double quote; write "'],
  [/\|/, 'the language has no "or"; write two rules'],
  [/[#/]/, 'the language has no comments; name the rule with @RuleName = "…"'],
];

function tokensOf(source: string): Token[] {
  const tokens: Token[] = [];
  let [at, line, lineStart] = [0, 1, 0];
  while (at < source.length) {
    const place = { line, column: at - lineStart + 1 };
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(source);
    if (!match) throw new RuleFault(place, strayFault(source.charAt(at)));
    const kind = KINDS.find((one) => match.groups?.[one] !== undefined);
    if (kind) tokens.push({ ...place, kind, value: match.groups?.[kind] ?? '' });
    for (const { index } of match[0].matchAll(/\r(?!\n)|\n/g)) {
      line++;
      lineStart = at + index + 1;
    }
    at += match[0].length;
  }
  return [...tokens, { line, column: at - lineStart + 1, kind: 'end', value: '' }];
}

function strayFault(character: string): string {
  const known = STRAYS.find(([pattern]) => pattern.test(character));
  return known?.[1] ?? `${JSON.stringify(character)} has no meaning here; remove it`;
}

/** A rule set's words and signs, to be read from the first to the last. Keywords are in any case. */
export class Tokens {
  private readonly all: readonly Token[];
  /** An editor can name any file of the realm, so a fault quotes only one that looks like rules. */
  private readonly mayQuote: boolean;
  private at = 0;

  constructor(source: string) {
    this.all = tokensOf(source);
    this.mayQuote = /=>\s*(?:issue|add)\b|\[\s*type\b/i.test(source);
  }

  peek(ahead = 0): Token {
    return this.all[Math.min(this.at + ahead, this.all.length - 1)]!;
  }

  isAt(wanted: string, ahead = 0): boolean {
    const { kind, value } = this.peek(ahead);
    return kind !== 'text' && value.toLowerCase() === wanted.toLowerCase();
  }

  /** Moves on if the next is one of these, and says which. */
  take<T extends string>(...choices: readonly T[]): T | undefined {
    const found = choices.find((one) => this.isAt(one));
    if (found) this.at++;
    return found;
  }

  expect<T extends string>(...choices: readonly T[]): T {
    const found = this.take(...choices);
    if (found) return found;
    throw this.unexpected(choices.map((one) => `"${one}"`).join(' or '));
  }

  value(kind: Token['kind'], what: string): string {
    if (this.peek().kind !== kind) throw this.unexpected(what);
    return this.all[this.at++]!.value;
  }

  unexpected(wanted: string): RuleFault {
    const token = this.peek();
    const found = { end: 'the end of the rules', text: 'a text in quotes' }[token.kind as string];
    const quoted = this.mayQuote || token.kind === 'sign' ? `"${token.value}"` : `a ${token.kind}`;
    return new RuleFault(token, `${wanted} must come here, in the place of ${found ?? quoted}`);
  }
}
