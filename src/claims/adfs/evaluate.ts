import { explain, Refusal } from '../../base/errors/refusal.js';
import { Budget } from '../budget.js';
import { JSON_VALUE, newClaim } from './claim-types.js';
import { type Binding, Matching } from './matching.js';
import {
  type AdfsClaim,
  type Expression,
  type Product,
  type Query,
  type Rule,
  RuleFault,
} from './syntax.js';

const MAX_CLAIMS = 20_000;
const MAX_QUERIES = 100;

/** Answers a rule's query with one list of values for each of its types. */
export type Stores = (
  query: Query,
  params: readonly string[],
) => Promise<readonly (readonly string[])[]>;

export type Observer = (rule: Rule, made: readonly AdfsClaim[]) => void;

/** A claim that is ready, or the parameters of a query that will give some. */
type Outcome = AdfsClaim | readonly string[];

/**
 * Runs each rule once, from the top. A rule sees the input and what earlier rules have made, and
 * the result is what they have issued. A rule that cannot be finished throws a `RuleFault`.
 */
export async function evaluate(
  rules: readonly Rule[],
  input: readonly AdfsClaim[],
  stores: Stores,
  observe?: Observer,
): Promise<AdfsClaim[]> {
  const run = new Run(input, stores);
  for (const rule of rules) {
    try {
      const made = await run.apply(rule);
      observe?.(rule, made);
    } catch (error) {
      throw error instanceof Refusal ? error : new RuleFault(rule.place, explain(error));
    }
  }
  return run.issued;
}

class Run {
  readonly issued: AdfsClaim[] = [];
  private readonly known: AdfsClaim[];
  private readonly budget = new Budget();
  private readonly answers = new Map<string, ReturnType<Stores>>();

  constructor(
    input: readonly AdfsClaim[],
    private readonly stores: Stores,
  ) {
    this.known = [...input];
  }

  async apply(rule: Rule): Promise<AdfsClaim[]> {
    const { action, product } = rule;
    const made: AdfsClaim[] = [];
    for (const outcome of this.outcomesOf(rule)) {
      const claims = 'type' in outcome ? [outcome] : await this.ask(product as Query, outcome);
      if (this.known.length + this.issued.length + made.length + claims.length > MAX_CLAIMS)
        throw new Error(`the rules hold over ${MAX_CLAIMS} claims`);
      made.push(...claims);
    }
    if (product.kind !== 'copy') this.known.push(...made);
    if (action === 'issue') this.issued.push(...made);
    return made;
  }

  private outcomesOf({ conditions, product, usesPatterns }: Rule): Outcome[] {
    const matching = new Matching(this.known, this.budget);
    const work = (): Outcome[] =>
      matching.bindings(conditions).map((binding) => outcomeOf(product, binding, matching));
    return usesPatterns ? (this.budget.inTime('backtracking', work) as Outcome[]) : work();
  }

  private async ask(query: Query, params: readonly string[]): Promise<AdfsClaim[]> {
    const key = JSON.stringify([query.store, query.query, params]);
    if (!this.answers.has(key) && this.answers.size >= MAX_QUERIES)
      throw new Error(`the rules make over ${MAX_QUERIES} queries`);
    const answer = this.answers.get(key) ?? this.stores(query, params);
    this.answers.set(key, answer);
    const [columns, { types }] = [await answer, query];
    if (columns.length !== types.length)
      throw new Error(`the query gives ${columns.length} attributes for ${types.length} types`);
    return types.flatMap((type, index) =>
      columns[index]!.filter(Boolean).map((value) => newClaim({ type, value })),
    );
  }
}

function outcomeOf(product: Product, binding: Binding, matching: Matching): Outcome {
  if (product.kind === 'copy') return binding.get(product.variable)!;
  if (product.kind === 'query') return product.params.map((one) => matching.valueOf(one, binding));

  const isJson = product.fields.some(
    ([field, value]) => field === 'valueType' && matching.valueOf(value, binding) === JSON_VALUE,
  );
  const [fields, properties] = [new Map<string, string>(), new Map<string, string>()];
  for (const [field, expression] of product.fields) {
    const value = matching.valueOf(isJson ? withQuotes(expression) : expression, binding);
    if (typeof field === 'string') fields.set(field, value);
    else properties.set(field.property, value);
  }
  const type = fields.get('type');
  if (!type) throw new Error("a new claim's type is empty");
  return newClaim({
    ...Object.fromEntries(fields),
    type,
    properties: Object.fromEntries(properties),
  });
}

/** In JSON, the rule's own `\x22` is a quote. One that comes from a claim stays as it is. */
function withQuotes(expression: Expression): Expression {
  return expression.map((term) =>
    term.kind === 'text' ? { ...term, text: term.text.replaceAll(String.raw`\x22`, '"') } : term,
  );
}
