import { explain } from '../../base/errors/refusal.js';
import { compilePattern } from './dotnet/pattern.js';
import {
  COMPARISONS,
  type Condition,
  constantOf,
  type Expression,
  type Field,
  FIELDS,
  type PatternSource,
  type Place,
  type Product,
  type Query,
  type Rule,
  RuleFault,
  type Selector,
  type Term,
  type Test,
} from './syntax.js';
import { Tokens } from './tokens.js';

const MAX_LENGTH = 1024 * 1024;
const MAX_CONDITIONS = 32;
const MAX_NESTING = 32;

/**
 * Throws a `RuleFault` at the first fault.
 *
 *     rule      = {"@" name "=" text} [condition {"&&" condition}] "=>" ("issue" | "add") "(" product ")" ";"
 *     condition = [variable ":"] selector | ["NOT"] "EXISTS" "(" selector ")" | "COUNT" "(" selector ")" comparison number
 *     selector  = "[" [test {"," test}] "]"
 *     product   = "claim" "=" variable | field "=" expression {"," …} | "store" "=" text "," "types" …
 */
export function parseRules(source: string): Rule[] {
  if (source.length > MAX_LENGTH)
    throw new RuleFault({ line: 1, column: 1 }, `it has over ${MAX_LENGTH} characters; shorten it`);
  const tokens = new Tokens(source);
  const rules: Rule[] = [];
  while (tokens.peek().kind !== 'end') rules.push(new RuleParser(tokens).rule());
  return rules;
}

class RuleParser {
  /** Those of the selectors so far, in lower case. */
  private readonly variables = new Set<string>();
  private usesPatterns = false;

  constructor(private readonly tokens: Tokens) {}

  rule(): Rule {
    const { tokens } = this;
    const name = this.annotations().get('rulename');
    const place = this.place();
    const conditions = tokens.isAt('=>') ? [] : this.list('&&', () => this.condition());
    if (conditions.length > MAX_CONDITIONS)
      throw new RuleFault(place, `it has over ${MAX_CONDITIONS} conditions; split it`);
    tokens.expect('=>');
    const action = tokens.expect('issue', 'add');
    const product = this.within(() => this.product());
    if (tokens.peek().kind !== 'end') tokens.expect(';');
    return { place, name, conditions, action, product, usesPatterns: this.usesPatterns };
  }

  private annotations(): Map<string, string> {
    const annotations = new Map<string, string>();
    while (this.tokens.take('@')) {
      const name = this.tokens.value('word', 'a name such as RuleName').toLowerCase();
      this.tokens.expect('=');
      annotations.set(name, this.text());
    }
    return annotations;
  }

  private condition(): Condition {
    const { tokens } = this;
    if (tokens.isAt('[')) return { kind: 'each', ...this.selector() };
    if (tokens.isAt(':', 1)) return this.namedSelector();
    const keyword = tokens.take('NOT', 'EXISTS', 'COUNT');
    if (!keyword) throw tokens.unexpected('a condition such as c:[Type == "…"], or "=>"');
    if (keyword === 'NOT') tokens.expect('EXISTS');
    const counted = { kind: 'count', ...this.within(() => this.selector()) } as const;
    if (keyword !== 'COUNT')
      return { ...counted, comparison: keyword === 'NOT' ? '==' : '>', than: 0 };
    const comparison = tokens.expect(...COMPARISONS);
    return { ...counted, comparison, than: Number(tokens.value('number', 'a number')) };
  }

  private namedSelector(): Condition {
    const place = this.place();
    const variable = this.tokens.value('word', 'a name such as c').toLowerCase();
    if (this.variables.has(variable))
      throw new RuleFault(place, `${variable} names two conditions; rename one`);
    this.tokens.expect(':');
    const selector = this.selector();
    this.variables.add(variable);
    return { kind: 'each', variable, ...selector };
  }

  private selector(): Selector {
    const { tokens } = this;
    const [place, tests] = [this.place(), [] as Test[]];
    tokens.expect('[');
    // A comma may come before the bracket, as in Microsoft's own samples.
    while (!tokens.take(']')) {
      tests.push(this.test());
      if (tokens.expect(',', ']') === ']') break;
    }
    return { place, tests };
  }

  private test(): Test {
    const field = this.field();
    const operator = this.tokens.expect('==', '!=', '=~', '!~');
    const isNegated = operator.startsWith('!');
    if (operator.endsWith('~')) return { field, isNegated, matches: this.pattern(0) };
    return { field, isNegated, equals: this.expression(0) };
  }

  private field(): Field {
    const { tokens } = this;
    const name = tokens.take(...FIELDS, 'properties');
    if (!name)
      throw tokens.unexpected('Type, Value, Issuer, OriginalIssuer, ValueType or Properties');
    if (name !== 'properties') return name;
    tokens.expect('[');
    const property = this.text();
    tokens.expect(']');
    return { property };
  }

  private product(): Product {
    if (this.tokens.isAt('store')) return this.query();
    if (this.tokens.isAt('claim'))
      return { kind: 'copy', variable: this.named('claim', () => this.variable()) };

    const [place, given] = [this.place(), new Set<string>()];
    const fields = this.list(',', (): [Field, Expression] => {
      const [at, field] = [this.place(), this.field()];
      const key = JSON.stringify(field);
      if (given.has(key)) throw new RuleFault(at, 'this is set twice; remove one');
      given.add(key);
      this.tokens.expect('=');
      return [field, this.expression(0)];
    });
    if (fields.some(([field]) => field === 'type')) return { kind: 'new', fields };
    throw new RuleFault(place, 'a new claim needs a type; add Type = "…"');
  }

  private query(): Query {
    const { tokens } = this;
    const place = this.place();
    const store = this.named('store', () => this.text());
    tokens.expect(',');
    const types = this.named('types', () => this.within(() => this.list(',', () => this.text())));
    tokens.expect(',');
    const query = this.named('query', () => this.text());
    const params: Expression[] = [];
    while (tokens.take(',')) params.push(this.named('param', () => this.expression(0)));
    return { kind: 'query', place, store, types, query, params };
  }

  private expression(depth: number): Expression {
    return this.list('+', () => this.term(depth));
  }

  private term(depth: number): Term {
    const { tokens } = this;
    if (tokens.peek().kind === 'text') return { kind: 'text', text: this.text() };
    if (tokens.isAt('.', 1)) {
      const variable = this.variable();
      tokens.expect('.');
      return { kind: 'field', variable, field: this.field() };
    }
    if (depth >= MAX_NESTING)
      throw new RuleFault(
        this.place(),
        `RegexReplace is nested over ${MAX_NESTING} deep; split the rule`,
      );
    if (!tokens.take('RegexReplace'))
      throw tokens.unexpected('a text in quotes, a field such as c.Value, or RegexReplace');
    return this.within(() => {
      const input = this.expression(depth + 1);
      tokens.expect(',');
      const pattern = this.pattern(depth + 1);
      tokens.expect(',');
      return { kind: 'replace', input, pattern, replacement: this.expression(depth + 1) };
    });
  }

  private pattern(depth: number): PatternSource {
    const [place, source] = [this.place(), this.expression(depth)];
    const text = constantOf(source);
    this.usesPatterns = true;
    try {
      return { source, compiled: text === undefined ? undefined : compilePattern(text) };
    } catch (error) {
      throw new RuleFault(place, `this pattern cannot be used: ${explain(error)}`);
    }
  }

  private variable(): string {
    const place = this.place();
    const name = this.tokens.value('word', "a condition's name, such as c").toLowerCase();
    if (this.variables.has(name)) return name;
    throw new RuleFault(place, `no earlier condition is named ${name}; write ${name}:[…] first`);
  }

  private text(): string {
    return this.tokens.value('text', 'a text in quotes');
  }

  private named<T>(name: string, read: () => T): T {
    this.tokens.expect(name);
    this.tokens.expect('=');
    return read();
  }

  private within<T>(read: () => T): T {
    this.tokens.expect('(');
    const inner = read();
    this.tokens.expect(')');
    return inner;
  }

  private list<T>(separator: string, read: () => T): T[] {
    const items = [read()];
    while (this.tokens.take(separator)) items.push(read());
    return items;
  }

  private place(): Place {
    const { line, column } = this.tokens.peek();
    return { line, column };
  }
}
