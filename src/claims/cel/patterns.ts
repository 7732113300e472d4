import { createRequire } from 'node:module';
import { lazy } from '../../base/text/lazy.js';

const re2 = lazy(() => createRequire(import.meta.url)('re2js') as typeof import('re2js'));

/** RE2 writes each repetition out, so a short pattern can make a huge program. */
const MAX_WRITTEN_OUT = 200_000;

export interface Pattern {
  /** Its time can grow exponentially with the text. */
  readonly backtracks: boolean;
  /** The instructions that each character may have to pass. */
  readonly size: number;
  test(text: string): boolean;
}

/** CEL's patterns are RE2's. JavaScript reads what RE2 lacks, such as lookahead. Throws if neither can. */
export function compilePattern(source: string): Pattern {
  const linear = inRe2(source);
  if (linear) return linear;
  const expression = new RegExp(source);
  return { backtracks: true, size: source.length, test: (text) => expression.test(text) };
}

function inRe2(source: string): Pattern | undefined {
  if (writtenOut(source) > MAX_WRITTEN_OUT) return undefined;
  const { RE2JS, RE2JSException } = re2();
  try {
    const program = RE2JS.compile(source);
    return { backtracks: false, size: program.programSize(), test: (text) => program.test(text) };
  } catch (error) {
    if (error instanceof RE2JSException) return undefined;
    throw error;
  }
}

/** An upper bound. RE2 refuses counts that come to more than 1,000 within each other. */
function writtenOut(source: string): number {
  const counts = [...source.matchAll(/(\d{1,4}),?\}/g)].map(([, count]) => Number(count) || 1);
  const repeats = counts.reduce((product, count) => product * count, 1);
  return source.length * Math.min(repeats, 1000);
}
