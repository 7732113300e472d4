import type { ASTNode, ParseResult } from '@marcbachmann/cel-js';
import { Budget, type Matching } from '../budget.js';
import {
  costOfCall,
  costOfKeeping,
  costOfMatch,
  costOfOperator,
  PER_COMPILED_INSTRUCTION,
  PER_ERROR,
  weightOf,
} from './costs.js';
import { compilePattern, type Pattern } from './patterns.js';

// cel-js has no hook for a cost, and lets no function be replaced. This file alone leans on how it
// runs a checked tree, and the tests of a rule's cost fail when that changes.

interface Runnable {
  evaluate: (evaluator: unknown, self: Runnable, scope: unknown) => unknown;
  /** Applies the node's operation to its evaluated operands. */
  handle?: (...operands: unknown[]) => unknown;
}

type CheckedNode = ASTNode &
  Runnable & {
    /** A macro such as `all` is run by its `alternate`, and `cel.bind` by its `macro`. */
    readonly meta: Pick<Runnable, 'evaluate'> & { alternate?: Runnable; macro?: Runnable };
  };

const OPERATORS = ['[]', '+', 'in', '==', '!=', '<', '<=', '>', '>='];

/** What a predicate must give to end the loop. These two go on after an error. */
const ENDS_LOOP = new Map([
  ['all', false],
  ['exists', true],
]);

/** A checked CEL program that pays for each thing that it does, and matches with RE2. */
export class MeteredProgram {
  /** Those of its written patterns that RE2 cannot run. */
  readonly backtracking: string[] = [];
  private matching?: Matching;
  private readonly written = new Map<string, Pattern | undefined>();
  // Of the run under way. A run is synchronous, so there is only ever one.
  private budget = new Budget();
  private readonly madeInRun = new Map<string, Pattern>();

  constructor(private readonly program: ParseResult) {
    this.meterAll(program.ast);
  }

  /** If this sets the budget's `overrun`, whatever it gives or throws means nothing. */
  run(variables: object, budget: Budget): unknown {
    this.budget = budget;
    const work = (): unknown => this.program(variables);
    try {
      const result = this.matching ? budget.inTime(this.matching, work) : work();
      budget.spend(costOfKeeping(result));
      return result;
    } finally {
      this.madeInRun.clear();
      // A pattern that was stopped in mid-match may have left its caches in any state.
      if (budget.overrun) this.written.forEach((_, source) => this.written.set(source, undefined));
    }
  }

  private meterAll(part: unknown): void {
    if (Array.isArray(part)) return part.forEach((one) => this.meterAll(one));
    if (typeof part !== 'object' || part === null || !('op' in part)) return;
    const node = part as CheckedNode;
    this.meterAll(node.args);
    this.meterEvaluation(node);
    if (node.op === 'rcall' && node.meta.alternate) {
      const [name, , [, predicate]] = node.args;
      this.meterLoop(node.meta.alternate, predicate as CheckedNode, ENDS_LOOP.get(name));
    } else if (node.op === 'rcall' && node.args[0] === 'matches') {
      this.takeOverMatches(node, node.args[2][0]!);
    } else if (node.op === 'call' || node.op === 'rcall') {
      const [name] = node.args;
      this.payBefore(node, (operands) => costOfCall(name, operands as unknown[]));
    } else if (OPERATORS.includes(node.op)) {
      this.payBefore(node, (left, right) => costOfOperator(node.op, left, right));
    }
  }

  private meterEvaluation(node: CheckedNode): void {
    const substitute = node.meta.alternate ?? node.meta.macro;
    const runner = substitute ?? node.meta;
    node.evaluate = (evaluator, _self, scope) => {
      this.budget.spend(1);
      try {
        return runner.evaluate(evaluator, substitute ?? node, scope);
      } catch (error) {
        this.budget.spend(PER_ERROR);
        throw error;
      }
    };
  }

  private meterLoop(loop: Runnable, predicate: CheckedNode, end: boolean | undefined): void {
    // A map's keys are copied before the first turn.
    this.payBefore(loop, (items) => (Array.isArray(items) ? 0 : weightOf(items)));
    if (end === undefined) return;
    const { evaluate } = predicate;
    predicate.evaluate = (evaluator, self, scope) =>
      this.budget.overrun ? end : evaluate(evaluator, self, scope);
  }

  private payBefore(node: Runnable, costOf: (left: unknown, right: unknown) => number): void {
    const { handle } = node;
    if (!handle) return;
    node.handle = (first, second, third, fourth) => {
      this.budget.spend(costOf(first, second));
      return handle(first, second, third, fourth);
    };
  }

  private takeOverMatches(node: Runnable, argument: ASTNode): void {
    const source = argument.op === 'value' ? argument.args : undefined;
    // One that is made at run time may turn out to be anything.
    const isLinear = typeof source === 'string' && this.addWritten(source);
    this.matching = isLinear ? (this.matching ?? 'linear') : 'backtracking';
    node.handle = (operands) => {
      const [text, given] = operands as unknown[];
      if (typeof text !== 'string' || typeof given !== 'string')
        throw new Error('matches() takes text');
      this.budget.spend(weightOf(given));
      const pattern = this.patternFor(given);
      this.budget.spend(costOfMatch(text, pattern.size));
      return pattern.test(text);
    };
  }

  /** Says whether it takes linear time. One that cannot be read fails when it is reached. */
  private addWritten(source: string): boolean {
    try {
      const pattern = compilePattern(source);
      this.written.set(source, pattern);
      if (pattern.backtracks) this.backtracking.push(source);
      return !pattern.backtracks;
    } catch {
      return false;
    }
  }

  private patternFor(source: string): Pattern {
    const known = this.written.get(source) ?? this.madeInRun.get(source);
    if (known) return known;
    const pattern = compilePattern(source);
    if (this.written.has(source)) this.written.set(source, pattern);
    else {
      this.budget.spend(pattern.size * PER_COMPILED_INSTRUCTION);
      this.madeInRun.set(source, pattern);
    }
    return pattern;
  }
}
