import { MAX_VALUES } from '../base/log/steps.js';
import { type ClaimEntry, type Claims, valuesOf } from './claims.js';
import type { Expression, Facts } from './expression.js';

const VARIABLES = ['subject', 'source', 'method'] as const;

/** A rule may list hundreds of groups, and a user have as many. */
const MAX_COMPARED = 20;

/** What an expression reads, under the names that it has for them. An absent claim is there, and empty. */
export function inputsOf(expression: Expression<unknown>, facts: Facts): Claims {
  const { claims, variables, texts } = expression.mentions;
  const held = Object.keys(facts.claims).filter((name) => expression.reads(name));
  const entries: ClaimEntry[] = [...new Set([...claims, ...held])].map((name) => [
    `claims.${name}`,
    tellingFirst(valuesOf(facts.claims, name), texts),
  ]);
  for (const name of VARIABLES) if (variables.has(name)) entries.push([name, [facts[name]]]);
  return Object.fromEntries(entries);
}

/** A trace keeps only the start of a long list. So first come the values that the rule names, or nearly. */
function tellingFirst(values: readonly string[], texts: ReadonlySet<string>): readonly string[] {
  if (values.length <= MAX_VALUES || texts.size === 0) return values;
  const parts = [...texts].slice(0, MAX_COMPARED).map((text) => text.toLowerCase());
  const [named, near, others]: [string[], string[], string[]] = [[], [], []];
  for (const value of values) {
    const lower = value.toLowerCase();
    if (texts.has(value)) named.push(value);
    else (parts.some((part) => lower.includes(part)) ? near : others).push(value);
  }
  return [...named, ...near, ...others];
}
