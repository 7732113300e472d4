import { note } from '../base/log/trail.js';
import { Budget } from './budget.js';
import { valuesFitting } from './claim-types.js';
import { valuesOf } from './claims.js';
import type { Expression, Facts } from './expression.js';
import { inputsOf } from './rule-inputs.js';
import { checkRequired, type ClaimName, type MadeClaim, type RuleSet } from './rule-set.js';

/** One entry in a realm file's `claims`. */
export interface CelRule extends ClaimName {
  readonly value?: Expression<string[]>;
  readonly required: boolean;
}

/** Each rule passes one claim on, or makes it with a CEL expression. */
export class CelRules implements RuleSet {
  constructor(private readonly rules: readonly CelRule[]) {}

  async run(facts: Facts): Promise<MadeClaim[]> {
    const budget = new Budget();
    return this.rules.flatMap((rule) => {
      const { name, as, required, value, type } = rule;
      const all = value?.evaluate(facts, budget) ?? valuesOf(facts.claims, name);
      const values = type ? valuesFitting(type, all) : all;
      const made = { name, as, type, required, values };
      noteRule(rule, values, facts);
      checkRequired(made, facts);
      return values.length > 0 ? [made] : [];
    });
  }

  reads(claim: string): boolean {
    return this.rules.some(({ name, value }) => value?.reads(claim) ?? name === claim);
  }

  get declared(): RuleSet['declared'] {
    return this.rules.map(({ name, as, type, value }) => ({
      name,
      as,
      type,
      expression: value?.text,
      backtracking: value?.backtracking,
    }));
  }
}

function noteRule({ name, value }: CelRule, values: readonly string[], facts: Facts): void {
  const result = { claim: name, count: values.length };
  if (!value) return note('rule', 'step.rule', result, { [name]: values });
  const inputs = { ...inputsOf(value, facts), [name]: values };
  note('rule', 'step.expressionRule', { ...result, expression: value.text }, inputs);
}
