import { type ASTNode, Environment } from '@marcbachmann/cel-js';
import { explain, Refusal } from '../base/errors/refusal.js';
import { Budget } from './budget.js';
import { MeteredProgram } from './cel/metered-program.js';
import type { Claims } from './claims.js';
import { shortName } from './names.js';

/** What an expression can see. */
export interface Facts {
  readonly claims: Claims;
  readonly subject: string;
  readonly source: string;
  readonly method: string;
}

/** What an expression spells out. */
export interface Mentions {
  readonly claims: Set<string>;
  readonly variables: Set<string>;
  readonly texts: Set<string>;
}

export interface Expression<T> {
  readonly text: string;
  /** Whether its result could depend on this claim. */
  reads(claim: string): boolean;
  /** False only where it tests `source` against fixed names, in a way that shuts this one out. */
  mayHoldFor(source: string): boolean;
  readonly mentions: Mentions;
  /** Its patterns that RE2 cannot run, and that only a time limit bounds. */
  readonly backtracking: readonly string[];
  /** The rules of a set share one budget. */
  evaluate(facts: Facts, budget?: Budget): T;
}

/** A map can be its own key, so each of these can double the work of checking types. */
const MAX_COMPUTED_KEYS = 8;

const environment = new Environment()
  .registerVariable('claims', 'map<string, list<string>>')
  .registerVariable('subject', 'string')
  .registerVariable('source', 'string')
  .registerVariable('method', 'string');

export function compileCondition(text: string): Expression<boolean> {
  return compile(text, /^(bool|dyn)$/, 'true or false', (result) =>
    typeof result === 'boolean' ? result : undefined,
  );
}

export function compileValues(text: string): Expression<string[]> {
  return compile(
    text,
    /^(string|dyn|list|list<(string|dyn|T)>)$/,
    'text or a list of text',
    (result) => {
      const values = [result].flat();
      return values.every((value) => typeof value === 'string') ? values : undefined;
    },
  );
}

function compile<T>(
  text: string,
  allowedTypes: RegExp,
  wanted: string,
  convert: (result: unknown) => T | undefined,
): Expression<T> {
  const program = environment.parse(text);
  if (computedKeysIn(program.ast) > MAX_COMPUTED_KEYS)
    throw new Error(`it has more than ${MAX_COMPUTED_KEYS} maps whose keys are not written out`);
  const { valid, type, error } = program.check();
  if (!valid) throw error;
  if (testsPresence(program.ast))
    throw new Error('has() and "in claims" are true of every claim; write size(claims.NAME) > 0');
  if (!allowedTypes.test(String(type)))
    throw new Error(`it gives ${type}, and must give ${wanted}`);

  const metered = new MeteredProgram(program);
  const evaluate = (facts: Facts, budget = new Budget()): T => {
    try {
      const variables = { ...facts, claims: withEmptyDefault(facts.claims) };
      const result = convert(metered.run(variables, budget));
      if (result === undefined) throw new Error(`it did not give ${wanted}`);
      return result;
    } catch (failure) {
      if (budget.overrun)
        throw new Refusal('rule_too_costly', `${budget.overrun.message}, by the end of ${text}`);
      throw new Refusal('claim_rule_failed', `${text}: ${explain(failure).split('\n')[0]}`);
    }
  };
  const { backtracking } = metered;
  const mentions = mentionsIn(program.ast);
  return {
    text,
    evaluate,
    backtracking,
    mentions,
    reads: (claim) => mayRead(program.ast, claim),
    mayHoldFor: (source) => mayHoldFor(program.ast, source),
  };
}

/** CEL fails on a missing key. Here an absent claim is an empty list. */
function withEmptyDefault(claims: Claims): Map<string, readonly string[]> {
  const map = new Map(Object.entries(claims));
  const get = map.get.bind(map);
  return Object.assign(map, { get: (name: string) => get(name) ?? [] });
}

function computedKeysIn(part: unknown): number {
  if (Array.isArray(part)) return part.reduce<number>((sum, one) => sum + computedKeysIn(one), 0);
  if (typeof part !== 'object' || part === null || !('op' in part)) return 0;
  const node = part as ASTNode;
  const hasOne = node.op === 'map' && node.args.some(([key]) => key.op !== 'value');
  return Number(hasOne) + computedKeysIn(node.args);
}

/** Because an absent claim is an empty list, an access rule that tests presence would admit anyone. */
function testsPresence(part: unknown): boolean {
  if (Array.isArray(part)) return part.some(testsPresence);
  if (typeof part !== 'object' || part === null || !('op' in part)) return false;
  const node = part as ASTNode;
  if (node.op === 'call' && node.args[0] === 'has') return true;
  if (node.op === 'in' && isClaims(node.args[1])) return true;
  return testsPresence(node.args);
}

/** Any use of `claims` but that of picking one by a fixed name could reach every claim. */
function mayRead(part: unknown, claim: string): boolean {
  if (Array.isArray(part)) return part.some((one) => mayRead(one, claim));
  if (typeof part !== 'object' || part === null || !('op' in part)) return false;
  const node = part as ASTNode;
  const picked = pickedBy(node);
  if (picked !== undefined) return shortName(picked) === claim;
  return isClaims(node) || mayRead(node.args, claim);
}

function mayHoldFor(node: ASTNode, source: string): boolean {
  if (node.op === '&&') return node.args.every((side) => mayHoldFor(side, source));
  if (node.op === '||') return node.args.some((side) => mayHoldFor(side, source));
  if (node.op !== '==' && node.op !== '!=') return true;
  const named = node.args.find(({ op }) => op === 'value');
  if (!named || !node.args.some(({ op, args }) => op === 'id' && args === 'source')) return true;
  return (named.args === source) === (node.op === '==');
}

function pickedBy(node: ASTNode): string | undefined {
  if (node.op === '.' && isClaims(node.args[0])) return node.args[1];
  if (node.op !== '[]' || !isClaims(node.args[0])) return undefined;
  const { op, args: key } = node.args[1];
  return op === 'value' && typeof key === 'string' ? key : undefined;
}

function mentionsIn(ast: ASTNode): Mentions {
  const found: Mentions = { claims: new Set(), variables: new Set(), texts: new Set() };
  const visit = (part: unknown): void => {
    if (Array.isArray(part)) return part.forEach(visit);
    if (typeof part !== 'object' || part === null || !('op' in part)) return;
    const node = part as ASTNode;
    const picked = pickedBy(node);
    if (picked !== undefined) found.claims.add(picked);
    else if (node.op === 'id') found.variables.add(node.args);
    else if (node.op === 'value' && typeof node.args === 'string') found.texts.add(node.args);
    else visit(node.args);
  };
  visit(ast);
  return found;
}

function isClaims({ op, args }: ASTNode): boolean {
  return op === 'id' && args === 'claims';
}
