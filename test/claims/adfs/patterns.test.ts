import { expect, it } from 'vitest';
import { compilePattern } from '../../../src/claims/adfs/dotnet/pattern.ts';
import { REPLACEMENTS } from './pattern-cases.ts';

it.each(REPLACEMENTS)(
  '%s in %j is replaced by %s as .NET does it',
  (source, text, replacement, result) => {
    expect(compilePattern(source).replace(text, replacement, () => {})).toBe(result);
  },
);

it('a pattern searches, and keeps no place from one text to the next', () => {
  const pattern = compilePattern('b');
  expect(['ab', 'b', 'c'].map((text) => pattern.test(text))).toEqual([true, true, false]);
});

// The interop suite's .NET has no tables for these.
it('a pattern ignores the case of letters beyond ASCII too', () => {
  const pattern = compilePattern('^(?i)ø[å-æ]s$');
  expect(['ØÅS', 'øæſ'].map((text) => pattern.test(text))).toEqual([true, false]);
});
