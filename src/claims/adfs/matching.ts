import type { Budget } from '../budget.js';
import { compilePattern, type Pattern } from './dotnet/pattern.js';
import type {
  AdfsClaim,
  Comparison,
  Condition,
  Expression,
  Field,
  PatternSource,
  Term,
  Test,
} from './syntax.js';

const MAX_COMBINATIONS = 10_000;

/** The claim that each of a rule's variables stands for. */
export type Binding = ReadonlyMap<string, AdfsClaim>;

const HOLDS: Record<Comparison, (count: number, than: number) => boolean> = {
  '==': (count, than) => count === than,
  '!=': (count, than) => count !== than,
  '<': (count, than) => count < than,
  '<=': (count, than) => count <= than,
  '>': (count, than) => count > than,
  '>=': (count, than) => count >= than,
};

/** Works out conditions and expressions over a set of claims, and charges the budget for it. */
export class Matching {
  constructor(
    private readonly claims: readonly AdfsClaim[],
    private readonly budget: Budget,
  ) {}

  /** One for each combination of claims that the selectors match. With no selector, there is one. */
  bindings(conditions: readonly Condition[]): Binding[] {
    let bindings: Binding[] = [new Map()];
    for (const condition of conditions) {
      const next: Binding[] = [];
      for (const binding of bindings) {
        next.push(...this.extended(binding, condition));
        if (next.length > MAX_COMBINATIONS)
          throw new Error(`its conditions match over ${MAX_COMBINATIONS} combinations of claims`);
      }
      bindings = next;
    }
    return bindings;
  }

  valueOf(expression: Expression, binding: Binding): string {
    if (expression.length === 1) return this.valueOfTerm(expression[0]!, binding);
    return expression.map((term) => this.charged(this.valueOfTerm(term, binding))).join('');
  }

  private extended(binding: Binding, condition: Condition): Binding[] {
    const tests = condition.tests.map((test) => this.prepared(test, binding));
    this.budget.spend(this.claims.length * Math.max(1, tests.length));
    const matches = this.claims.filter((claim) => tests.every((passes) => passes(claim)));
    if (condition.kind === 'count')
      return HOLDS[condition.comparison](matches.length, condition.than) ? [binding] : [];
    const { variable } = condition;
    return matches.map((claim) => (variable ? new Map(binding).set(variable, claim) : binding));
  }

  private prepared(test: Test, binding: Binding): (claim: AdfsClaim) => boolean {
    const { field, isNegated } = test;
    if ('equals' in test) {
      const wanted = this.valueOf(test.equals, binding);
      return (claim) => (fieldOf(claim, field) === wanted) !== isNegated;
    }
    const pattern = this.patternOf(test.matches, binding);
    return (claim) => pattern.test(fieldOf(claim, field)) !== isNegated;
  }

  private valueOfTerm(term: Term, binding: Binding): string {
    if (term.kind === 'text') return term.text;
    if (term.kind === 'field') return fieldOf(binding.get(term.variable)!, term.field);
    return this.patternOf(term.pattern, binding).replace(
      this.charged(this.valueOf(term.input, binding)),
      this.valueOf(term.replacement, binding),
      (length) => this.budget.spend(length),
    );
  }

  private patternOf({ source, compiled }: PatternSource, binding: Binding): Pattern {
    return compiled ?? compilePattern(this.valueOf(source, binding));
  }

  /** Each character that is made costs a step, so a set can make a few megabytes at most. */
  private charged(text: string): string {
    this.budget.spend(text.length);
    return text;
  }
}

/** A property that the claim lacks reads as empty. */
export function fieldOf(claim: AdfsClaim, field: Field): string {
  if (typeof field === 'string') return claim[field];
  return Object.hasOwn(claim.properties, field.property) ? claim.properties[field.property]! : '';
}
