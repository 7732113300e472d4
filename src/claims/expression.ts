import { type ASTNode, Environment } from '@marcbachmann/cel-js';
import { explain, Refusal } from '../errors/refusal.js';
import type { Claims } from './claims.js';

/** What an expression can see. */
export interface Facts {
  readonly claims: Claims;
  readonly subject: string;
  readonly source: string;
  readonly method: string;
}

export interface Expression<T> {
  readonly text: string;
  evaluate(facts: Facts): T;
}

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
  const { valid, type, error } = program.check();
  if (!valid) throw error;
  if (testsPresence(program.ast))
    throw new Error('has() and "in claims" are true of every claim; write size(claims.NAME) > 0');
  if (!allowedTypes.test(String(type)))
    throw new Error(`it gives ${type}, and must give ${wanted}`);

  const evaluate = (facts: Facts): T => {
    try {
      const result = convert(program({ ...facts, claims: withEmptyDefault(facts.claims) }));
      if (result === undefined) throw new Error(`it did not give ${wanted}`);
      return result;
    } catch (failure) {
      throw new Refusal('claim_rule_failed', `${text}: ${explain(failure).split('\n')[0]}`);
    }
  };
  return { text, evaluate };
}

/** CEL fails on a missing key. Here an absent claim is an empty list. */
function withEmptyDefault(claims: Claims): Map<string, readonly string[]> {
  const map = new Map(Object.entries(claims));
  const get = map.get.bind(map);
  return Object.assign(map, { get: (name: string) => get(name) ?? [] });
}

/** Because an absent claim is an empty list, an access rule that tests presence would admit anyone. */
function testsPresence(part: unknown): boolean {
  if (Array.isArray(part)) return part.some(testsPresence);
  if (typeof part !== 'object' || part === null || !('op' in part)) return false;
  const node = part as ASTNode;
  if (node.op === 'call' && node.args[0] === 'has') return true;
  if (node.op === 'in' && node.args[1].op === 'id' && node.args[1].args === 'claims') return true;
  return testsPresence(node.args);
}
