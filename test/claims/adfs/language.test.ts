import { describe, expect, it } from 'vitest';
import { newClaim } from '../../../src/claims/adfs/claim-types.ts';
import { directoryQueryOf, withParams } from '../../../src/claims/adfs/directory-query.ts';
import { evaluate } from '../../../src/claims/adfs/evaluate.ts';
import { parseRules } from '../../../src/claims/adfs/parse.ts';

const claimsIn = (text) =>
  text
    .split(' ')
    .filter(Boolean)
    .map((pair) => newClaim({ type: pair.split('=')[0], value: pair.split('=')[1] }));
const noStores = () => expect.unreachable();
const run = (rules, input = '', stores = noStores) =>
  evaluate(parseRules(rules), claimsIn(input), stores);
const issued = async (...args) =>
  (await run(...args)).map(({ type, value }) => `${type}=${value}`).join(' ');

async function faultOf(...args) {
  try {
    await run(...args);
  } catch ({ place, message }) {
    return `${place.line}:${place.column}: ${message}`;
  }
}

describe('a rule set', () => {
  it.each([
    ['runs a rule with no condition once', '=> issue(Type = "t", Value = "1");', 'a=1 a=2', 't=1'],
    [
      'runs a rule for each combination',
      'x:[Type == "a"] && y:[Type == "b"] => issue(Type = "t", Value = x.Value + y.Value);',
      'a=1 a=2 b=3 b=4',
      't=13 t=14 t=23 t=24',
    ],
    ['needs some claim for an empty selector', 'c:[] => issue(Type = "t");', '', ''],
    [
      'needs some claim for a test that is negated',
      '[Type == "a", Value != "1"] => issue(Type = "t");',
      'b=2',
      '',
    ],
    ['compares with regard to case', 'c:[Value == "x"] => issue(claim = c);', 'a=X b=x', 'b=x'],
    [
      'lets a test read an earlier claim',
      'x:[Type == "a"] && y:[Type == "b", Value == x.Value] => issue(claim = y);',
      'a=1 b=1 b=2',
      'b=1',
    ],
    [
      'takes a pattern from a claim',
      'x:[Type == "a"] && y:[Type == "b", Value =~ "^" + x.Value] => issue(claim = y);',
      'a=[12] b=21 b=31',
      'b=21',
    ],
    [
      'shows what is added to later rules alone',
      '=> add(Type = "t", Value = "1"); c:[Type == "t"] => issue(Type = "u", Value = c.Value);',
      '',
      'u=1',
    ],
    [
      "keeps a rule's results from itself",
      'c:[Type == "a"] => issue(Type = "a", Value = c.Value + "!");',
      'a=1',
      'a=1!',
    ],
    [
      'does not take a copy for a new input',
      'c:[] => issue(claim = c); c:[] => add(claim = c); COUNT([]) == 1 => issue(Type = "t");',
      'a=1',
      'a=1 t=',
    ],
    ['keeps duplicates', '=> issue(Type = "t"); => issue(Type = "t");', '', 't= t='],
    [
      'runs a rule with aggregates once',
      'EXISTS([Type == "a"]) && NOT EXISTS([Type == "b"]) && COUNT([]) >= 2 => issue(Type = "t");',
      'a=1 a=2',
      't=',
    ],
    [
      'mixes selectors and aggregates',
      'c:[Type == "a"] && NOT EXISTS([Type == "b", Value == c.Value]) => issue(claim = c);',
      'a=1 a=2 b=1',
      'a=2',
    ],
    [
      'reads a missing property as empty',
      'c:[Properties["constructor"] == ""] => issue(claim = c);',
      'a=1',
      'a=1',
    ],
    [
      'takes a backslash for itself',
      String.raw`=> issue(Type = "t", Value = "\" + "\x22");`,
      '',
      String.raw`t=\\x22`,
    ],
    [
      'takes words in any case, a comma before "]", and no last ";"',
      '@rulename = "n" C:[TYPE == "a",] => ISSUE(CLAIM = c)',
      'a=1',
      'a=1',
    ],
    ['may be empty', ' \r\n', 'a=1', ''],
  ])('%s', async (_, rules, input, output) => {
    expect(await issued(rules, input)).toBe(output);
  });

  it("gives a new claim .NET's defaults, and nothing of the claim that it was made from", async () => {
    const rules = `=> add(Type = "a", Issuer = "them", Properties["p"] = "1");
      c:[Type == "a"] => issue(Type = "b", Value = c.OriginalIssuer + c.Properties["p"]);`;
    expect(await run(rules)).toEqual([
      {
        type: 'b',
        value: 'them1',
        issuer: 'LOCAL AUTHORITY',
        originalIssuer: 'LOCAL AUTHORITY',
        valueType: 'http://www.w3.org/2001/XMLSchema#string',
        properties: {},
      },
    ]);
  });

  it("never makes a quote of a claim's \\x22", async () => {
    const rules = String.raw`c:[] => issue(Type = "t", Value = "\x22" + c.Value + "\x22", ValueType = "http://www.w3.org/2001/XMLSchema#json");`;
    expect(await issued(rules, String.raw`a=\x22`)).toBe(String.raw`t="\x22"`);
  });

  it('asks a store once for the same thing, and makes a claim of each value that is not empty', async () => {
    const asked = [];
    const stores = async (_query, params) => (asked.push(params), [['x', 'y'], ['']]);
    const rules = 'c:[] => issue(store = "s", types = ("t", "u"), query = "q", param = c.Value);';
    expect([await issued(rules, 'a=1 b=1', stores), asked]).toEqual(['t=x t=y t=x t=y', [['1']]]);
  });
});

describe('a fault names its place and its remedy:', () => {
  it.each([
    [
      '\r\n\r\nc:[Type = "a"] => issue(claim = c);',
      '3:9: "==" or "!=" or "=~" or "!~" must come here, in the place of "="',
    ],
    ['c:[] => issue(claim = d);', '1:23: no earlier condition is named d; write d:[…] first'],
    ['c:[Value == c.Type] => issue(claim = c);', '1:13: no earlier condition is named c'],
    ['c:[] && C:[] => issue(claim = c);', '1:9: c names two conditions'],
    ['=> issue(Value = "1");', '1:10: a new claim needs a type'],
    ['=> issue(Type = "a", type = "b");', '1:22: this is set twice'],
    ['=> issue(Type = "a")\n=> issue(Type = "b");', '2:1: ";" must come here'],
    ['=> issue(Type = "a);', '1:17: this text has no closing quote'],
    ['=> issue(Type = “a”);', '1:17: this is not a straight double quote'],
    ['[] || [] => issue(Type = "a");', '1:4: the language has no "or"'],
    ['@RuleName = "nothing follows"', '1:30: a condition such as'],
    [
      '[Value =~ "(a"] => issue(Type = "a");',
      '1:11: this pattern cannot be used: a "(" is not closed',
    ],
    [
      '[Value =~ "(a)(?(1)b)"] => issue(Type = "a");',
      'conditional, balancing and numbered groups are not supported',
    ],
    [
      String.raw`[Value =~ "ACME\jo"] => issue(Type = "a");`,
      String.raw`\j is not known; write \\ for a backslash`,
    ],
    [`=> issue(Type = ${'RegexReplace('.repeat(5000)}`, 'RegexReplace is nested over 32 deep'],
    [`[Value =~ "${'[a-'.repeat(5000)}"] => issue(Type = "a");`, 'this pattern cannot be used'],
  ])('%.50s', async (rules, fault) => {
    expect(await faultOf(rules)).toContain(fault);
  });
});

describe('a rule set is stopped, at the rule that', () => {
  const many = Array.from({ length: 200 }, (_, index) => `a=${index}`).join(' ');
  const doubling = 'c:[Type == "a"] => add(Type = "a", Value = c.Value + c.Value);\n';

  it.each([
    [
      'backtracks without end',
      '\n[Value =~ "^(a+)+$"] => issue(Type = "t");',
      `a=${'a'.repeat(60)}!`,
      /^2:1: the patterns take more than/,
    ],
    [
      'combines too many claims',
      'x:[] && y:[] => issue(claim = x);',
      many,
      /^1:1: .*over 10000 combinations/,
    ],
    [
      'makes too many claims',
      'c:[] => add(Type = "a");\n'.repeat(40),
      many,
      /^7:1: .*over (20000 claims|10000 comb)/,
    ],
    [
      'makes too much text',
      doubling.repeat(12),
      `a=${'x'.repeat(1000)}`,
      /more than 5000000 steps/,
    ],
    [
      'makes too much text by a replacement',
      'c:[] => issue(Type = "t", Value = RegexReplace(c.Value, "", "$_"));',
      `a=${'x'.repeat(50_000)}`,
      /more than/,
    ],
    [
      'asks a store too often',
      'c:[] => issue(store = "s", types = ("t"), query = "q", param = c.Value);',
      many,
      /over 100 queries/,
    ],
    [
      'gets the wrong number of attributes',
      '=> issue(store = "s", types = ("t", "u"), query = "q");',
      '',
      /1 attributes for 2 types/,
    ],
    [
      'takes a broken pattern from a claim',
      'c:[] && [Value =~ c.Value] => issue(claim = c);',
      'a=(',
      /not closed/,
    ],
  ])('%s', async (_, rules, input, fault) => {
    expect(await faultOf(rules, input, async () => [[]])).toMatch(fault);
  });
});

describe("a directory's query", () => {
  const queryOf = (query, params = ', param = "p"') =>
    directoryQueryOf(
      parseRules(`=> issue(store = "s", types = ("t", "u"), query = "${query}"${params});`)[0]
        .product,
    );

  it('has a filter, attributes and an account', () => {
    expect(queryOf('cn={0}; mail, tokenGroups(SID);{0}')).toEqual({
      filter: 'cn={0}',
      attributes: ['mail', 'tokenGroups(SID)'],
      account: '{0}',
    });
  });

  it('takes each parameter once, escaped', () => {
    expect(withParams('{{{0}}}{1}', ['{1}', '*'], (value) => `<${value}>`)).toBe('{<{1}>}<*>');
  });

  it.each([
    [';mail;{0}', '1 attributes for 2 types'],
    [';mail,{0};{0}', 'the query must be like'],
    [';mail,sn;', 'names no entry'],
    [';mail,sn;{1}', 'has {1} and no param'],
  ])('is refused as %s', (query, fault) => {
    expect(() => queryOf(query)).toThrow(fault);
  });
});
