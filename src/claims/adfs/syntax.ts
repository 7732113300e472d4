import type { Pattern } from './dotnet/pattern.js';

// AD FS's claim rule language, as a tree.

export const FIELDS = ['type', 'value', 'issuer', 'originalIssuer', 'valueType'] as const;
export type PlainField = (typeof FIELDS)[number];
export type Field = PlainField | { readonly property: string };

/** Unlike our own, such a claim has one value, and says who made it. */
export interface AdfsClaim extends Readonly<Record<PlainField, string>> {
  readonly properties: Readonly<Record<string, string>>;
}

export interface Place {
  readonly line: number;
  readonly column: number;
}

/** A fault in a rule set's text. Its message says what to do. */
export class RuleFault extends Error {
  constructor(
    readonly place: Place,
    message: string,
  ) {
    super(message);
  }
}

/** Terms that are joined by `+`. */
export type Expression = readonly Term[];

export type Term =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'field'; readonly variable: string; readonly field: Field }
  | {
      readonly kind: 'replace';
      readonly input: Expression;
      readonly pattern: PatternSource;
      readonly replacement: Expression;
    };

/** Compiled with the rule, unless it is made from a claim. */
export interface PatternSource {
  readonly source: Expression;
  readonly compiled?: Pattern;
}

export type Test = { readonly field: Field; readonly isNegated: boolean } & (
  { readonly equals: Expression } | { readonly matches: PatternSource }
);

export interface Selector {
  readonly place: Place;
  readonly tests: readonly Test[];
}

export const COMPARISONS = ['==', '!=', '<', '<=', '>', '>='] as const;
export type Comparison = (typeof COMPARISONS)[number];

/** `EXISTS` is a count above 0, and `NOT EXISTS` a count of 0. */
export type Condition = Selector &
  (
    | { readonly kind: 'each'; readonly variable?: string }
    | { readonly kind: 'count'; readonly comparison: Comparison; readonly than: number }
  );

export interface Query {
  readonly kind: 'query';
  readonly place: Place;
  readonly store: string;
  readonly types: readonly string[];
  readonly query: string;
  readonly params: readonly Expression[];
}

export type Product =
  | { readonly kind: 'copy'; readonly variable: string }
  | { readonly kind: 'new'; readonly fields: readonly (readonly [Field, Expression])[] }
  | Query;

export interface Rule {
  readonly place: Place;
  readonly name?: string;
  readonly conditions: readonly Condition[];
  /** `add` makes claims for later rules alone. */
  readonly action: 'issue' | 'add';
  readonly product: Product;
  readonly usesPatterns: boolean;
}

/** Its value, if no claim has a part in it. */
export function constantOf(expression: Expression): string | undefined {
  const texts = expression.map((term) => (term.kind === 'text' ? term.text : undefined));
  return texts.includes(undefined) ? undefined : texts.join('');
}
