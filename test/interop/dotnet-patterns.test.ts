import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compilePattern } from '../../src/claims/adfs/dotnet/pattern.ts';
import { REPLACEMENTS } from '../claims/adfs/pattern-cases.ts';
import { scratchFolder } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';

const PARTS = String.raw`a b A 1 @ - . ^ $ | * + ? *? {2} {1,2} { ( ( ) ) (?: (?<n> (?= (?! (?<= (?> (?i) (?-i) (?m) (?s) (?i: [ [^ ] a-c -[ \d \w \W \s \b \B \. \\ \A \Z`;

function inDotNet(cases) {
  const encode = (text) => Buffer.from(text).toString('base64');
  const input = cases.map((parts) => `${parts.slice(0, 3).map(encode).join(' ')}\n`).join('');
  const script = join(import.meta.dirname, 'peers/dotnet-regex');
  const lines = execFileSync(script, [scratchFolder()], { input, encoding: 'utf8' }).split('\n');
  return lines
    .slice(0, -1)
    .map((line) => (line === '!' ? null : Buffer.from(line, 'base64').toString()));
}

function inOurs([source, text, replacement]) {
  try {
    return compilePattern(source).replace(text, replacement, () => {});
  } catch {
    return null;
  }
}

describe.skipIf(lacks('micromamba'))(".NET's own Regex", () => {
  it('gives the results that our tests expect', () => {
    expect(inDotNet(REPLACEMENTS)).toEqual(REPLACEMENTS.map((row) => row[3]));
  });

  it('agrees with ours on 20,000 seeded patterns', () => {
    const joined = (parts, maxLength) =>
      fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength }).map((all) => all.join(''));
    const one = fc.tuple(
      joined(PARTS.split(' '), 7),
      joined('aabAB1@-.\\ \né'.split(''), 8),
      fc.constant('<$0|$1|${n}>'),
    );
    const cases = fc.sample(one, { seed: 20_260, numRuns: 20_000 });
    const theirs = inDotNet(cases);
    expect(theirs.filter((result) => result?.includes('<')).length).toBeGreaterThan(1000);
    const differing = cases
      .map((row, index) => [...row.slice(0, 2), theirs[index], inOurs(row)])
      .filter(([, , a, b]) => a !== b);
    expect(differing).toEqual([]);
  });
});
