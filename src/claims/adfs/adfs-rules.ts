import { basename } from 'node:path';
import { Refusal } from '../../base/errors/refusal.js';
import { currentTrail } from '../../base/log/request-context.js';
import { note } from '../../base/log/trail.js';
import { type Claims, collectClaims } from '../claims.js';
import type { Facts } from '../expression.js';
import { shortName, wireName } from '../names.js';
import type { MadeClaim, RuleSet } from '../rule-set.js';
import {
  DENY,
  JSON_VALUE,
  JWT_NAMES,
  newClaim,
  PERMIT,
  permits,
  SUPPLIED_TYPES,
} from './claim-types.js';
import { evaluate, type Observer } from './evaluate.js';
import { type Need, needsOf, typeOf, typesMadeBy } from './outline.js';
import type { Surroundings } from './surroundings.js';
import { type AdfsClaim, type Rule, RuleFault } from './syntax.js';

/** A deny is not among them: it can only bar the user who brings it. */
const RESERVED = new Set([...SUPPLIED_TYPES, PERMIT]);

/** One file in AD FS's claim rule language. */
export class AdfsRules implements RuleSet {
  readonly needs: readonly Need[];
  readonly declared: RuleSet['declared'];
  /** By short name: the types under which the rules look for that claim. */
  private readonly spellings: Claims;
  private readonly selected: readonly (string | undefined)[];

  constructor(
    readonly file: string,
    readonly rules: readonly Rule[],
  ) {
    this.needs = needsOf(rules);
    const needed = new Set(this.needs.map(({ type }) => type));
    this.spellings = collectClaims([...needed].map((type) => [shortName(type), [type]]));
    this.selected = rules.flatMap(({ conditions }) => conditions.map(typeOf));
    const issued = new Set(rules.filter(({ action }) => action === 'issue').flatMap(typesMadeBy));
    this.declared = [...issued].map((type) => ({ ...namesOf(type), expression: basename(file) }));
  }

  async run(facts: Facts, surroundings: Surroundings): Promise<MadeClaim[]> {
    return madeOf(await this.issue(facts, surroundings));
  }

  /** As authorization rules: why they keep the user out, if they do. */
  async objectionTo(facts: Facts, surroundings: Surroundings): Promise<string | undefined> {
    let denying: Rule | undefined;
    const issued = await this.issue(facts, surroundings, (rule, made) => {
      if (rule.action === 'issue' && made.some(({ type }) => type === DENY)) denying ??= rule;
    });
    if (denying) return `the rule at ${this.placeOf(denying)} denies ${facts.subject}`;
    return permits(issued)
      ? undefined
      : `no rule in ${basename(this.file)} permits ${facts.subject}`;
  }

  async issue(
    { claims }: Facts,
    surroundings: Surroundings,
    observe?: Observer,
  ): Promise<AdfsClaim[]> {
    const { issuer, accepted = this.typed(claims, issuer), supplied, stores } = surroundings;
    const input = [...accepted.filter(({ type }) => !RESERVED.has(type)), ...supplied];
    const isTraced = currentTrail() !== undefined;
    if (isTraced) note('rule', 'step.adfsInput', { file: basename(this.file) }, byType(input));
    try {
      return await evaluate(this.rules, input, stores, (rule, made) => {
        observe?.(rule, made);
        if (isTraced) this.noteRule(rule, made);
      });
    } catch (error) {
      if (!(error instanceof RuleFault)) throw error;
      const detail = `${basename(this.file)}:${error.place.line}: ${error.message}`;
      throw new Refusal('claim_rule_failed', detail);
    }
  }

  reads(claim: string): boolean {
    return this.selected.some((type) => type === undefined || shortName(type) === claim);
  }

  /** The realm keeps one name for a claim that has several. The rules get it under the one that they use. */
  private typed(claims: Claims, issuer: string): AdfsClaim[] {
    return Object.entries(claims).flatMap(([name, values]) => {
      const types = Object.hasOwn(this.spellings, name)
        ? this.spellings[name]!
        : [wireName(name, 'uri')];
      return types.flatMap((type) => values.map((value) => newClaim({ type, value, issuer })));
    });
  }

  private noteRule(rule: Rule, made: readonly AdfsClaim[]): void {
    const values = { rule: this.placeOf(rule), action: rule.action, count: made.length };
    note('rule', 'step.adfsRule', values, byType(made));
  }

  private placeOf({ name, place }: Rule): string {
    return `${basename(this.file)}:${place.line}${name ? ` (${name})` : ''}`;
  }
}

const byType = (claims: readonly AdfsClaim[]): Claims =>
  collectClaims(claims.map(({ type, value }) => [type, [value]]));

function namesOf(type: string): Pick<MadeClaim, 'name' | 'as' | 'inJwt'> {
  return { name: shortName(type), as: type, inJwt: JWT_NAMES.get(type) };
}

/** One for each type, with each value once. */
function madeOf(issued: readonly AdfsClaim[]): MadeClaim[] {
  const byType = new Map<string, { first: AdfsClaim; values: Set<string> }>();
  for (const claim of issued) {
    const known = byType.get(claim.type) ?? { first: claim, values: new Set<string>() };
    byType.set(claim.type, known);
    known.values.add(claim.value);
  }
  return [...byType].map(([type, { first, values }]) => ({
    ...namesOf(type),
    type: first.valueType === JSON_VALUE ? 'json' : 'auto',
    values: [...values],
    properties: first.properties,
  }));
}
