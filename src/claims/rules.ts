import { Refusal } from '../errors/refusal.js';
import { valuesOf } from './claims.js';
import type { Expression, Facts } from './expression.js';

/** One claim to take from a trusted IdP, or to release to an application. */
export interface ClaimRule {
  readonly name: string;
  readonly value?: Expression<string[]>;
  readonly required: boolean;
}

/** Each rule with the values that it yields. Rules that yield nothing are left out. */
export function applyRules<Rule extends ClaimRule>(
  rules: readonly Rule[],
  facts: Facts,
): { rule: Rule; values: readonly string[] }[] {
  return rules.flatMap((rule) => {
    const values = rule.value?.evaluate(facts) ?? valuesOf(facts.claims, rule.name);
    checkRequired(rule, values, facts);
    return values.length > 0 ? [{ rule, values }] : [];
  });
}

export function checkRequired(rule: ClaimRule, values: readonly string[], facts: Facts): void {
  if (!rule.required || values.some(Boolean)) return;
  throw new Refusal('claim_missing', `${facts.subject} has no ${rule.name}, which is required`);
}
