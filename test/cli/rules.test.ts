import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { newClaim } from '../../src/claims/adfs/claim-types.ts';
import { evaluate } from '../../src/claims/adfs/evaluate.ts';
import { parseRules } from '../../src/claims/adfs/parse.ts';
import { RuleFault } from '../../src/claims/adfs/syntax.ts';
import { runCommand } from '../support/commands.ts';
import { corpusAt } from '../support/corpus.ts';
import { scratchFolder } from '../support/scratch.ts';

const corpus = corpusAt('adfs/rules');
const SETS = corpus.isThere ? JSON.parse(corpus.text('index.json')).sets : [];
const CASES = SETS.flatMap(({ file, tests = [] }) => tests.map((test) => ({ file, ...test })));

const rules = (files, ...args) => runCommand(['rules', ...args], { cwd: scratchFolder(files) });

describe.skipIf(!corpus.isThere)('crossrealm rules, on the corpus,', () => {
  it('finds as many rules in each set as it has', async () => {
    for (const { file, rules: count } of SETS) {
      const { stdout, stderr } = await rules({}, corpus.path(file), '--json');
      expect([file, stderr, JSON.parse(stdout).rules]).toEqual([file, '', count]);
    }
  });

  it.each(CASES)('$file: $name', async ({ file, expected, decision, mfaRequired, ...given }) => {
    const run = (...flags) =>
      rules(
        { 'case.json': JSON.stringify(given) },
        corpus.path(file),
        '--case',
        'case.json',
        ...flags,
      );
    const [{ claims }, { stdout }] = [JSON.parse((await run('--json')).stdout), await run()];
    const sorted = (all) =>
      all.toSorted((a, b) => `${a.type} ${a.value}`.localeCompare(`${b.type} ${b.value}`));
    const wanted = sorted(expected ?? claims);
    expect(sorted(claims)).toMatchObject(wanted);
    expect(sorted(claims).map((one) => one.properties)).toEqual(
      wanted.map((one) => one.properties ?? {}),
    );
    expect(/as access rules +permit/.test(stdout)).toBe(decision === 'permit');
    if (mfaRequired !== undefined)
      expect(stdout.includes('demand a second factor')).toBe(mfaRequired);
  });

  it('ends each seeded mutation of a set in claims, or in a fault with its line', async () => {
    const pieces = fc.constantFrom(
      ...String.raw`" \ ( ) [ ] ; , . + * => && =~ @ c: c. {9} $1 (?i) (?< NOT é`.split(' '),
      '',
      '\0',
      '\n',
    );
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(12), pieces), { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(
      fc.constantFrom(...CASES),
      edits,
      async ({ file, input }, all) => {
        const mutate = (text, [at, length, piece]) =>
          text.slice(0, at % text.length) + piece + text.slice((at % text.length) + length);
        const text = all.reduce(mutate, corpus.text(file));
        try {
          await evaluate(parseRules(text), input.map(newClaim), async ({ types }) =>
            types.map(() => ['x']),
          );
        } catch (error) {
          expect(error).toBeInstanceOf(RuleFault);
          expect(error.place.line).toBeLessThanOrEqual(text.split(/\r\n?|\n/).length);
          expect(error.message).not.toMatch(/undefined|is not a function|Cannot read/);
        }
      },
    );
    await fc.assert(property, { seed: 20_260, numRuns: 1500 });
  });
});

describe('crossrealm rules', () => {
  const MAIL =
    '@RuleName = "Mail"\r\nc:[Type == "account"]\r\n => issue(store = "Active Directory", types = ("mail"), query = ";mail;{0}", param = c.Value);\r\n';
  const input = [{ type: 'account', value: 'ACME\\Åsa' }];
  const directory = { 'acme\\åsa': { MAIL: 'asa@acme.example' } };
  const run = (given, text = MAIL) =>
    rules({ 'a.rules': text, 'case.json': given }, 'a.rules', '--case', 'case.json');

  it("shows each rule's effect, for files as PowerShell saves them", async () => {
    const inUtf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
    const { status, stdout } = await run(
      inUtf16(JSON.stringify({ input, directory })),
      inUtf16(MAIL),
    );
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/Line 2, "Mail": issues 1 claim\n +mail +asa@acme.example/),
    ]);
  });

  it.each([
    ['a fault in the rules', '{"input": []}', MAIL.replace('==', '='), 'a.rules:2:9: "=="'],
    [
      'a query that cannot work',
      '{"input": []}',
      MAIL.replace(';mail;', ';mail,sn;'),
      'a.rules:3:11: the query has 2 attributes',
    ],
    [
      'a store that the case lacks',
      JSON.stringify({ input }),
      MAIL,
      'a.rules:2:1: the case has no answer',
    ],
    ['a case that is no JSON', '{', MAIL, 'case.json: it is not JSON'],
    ['a claim with no value', '{"input": [{"type": "a"}]}', MAIL, 'case.json: input[0].value'],
  ])('fails for %s, and says where', async (_, given, text, fault) => {
    expect(await run(given, text)).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining(fault),
    });
  });
});
