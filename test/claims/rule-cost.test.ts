import { describe, expect, it } from 'vitest';
import { CelRules } from '../../src/claims/cel-rules.ts';
import { compileCondition, compileValues } from '../../src/claims/expression.ts';
import { realmsFolder } from '../support/broker.ts';
import { runCommand } from '../support/commands.ts';

const facts = (claims = {}) => ({ claims, subject: 'alice', source: 'local', method: 'password' });
const verdict = (text, claims) => compileCondition(text).evaluate(facts(claims));
const tooCostly = (words) =>
  expect.objectContaining({ code: 'rule_too_costly', detail: expect.stringContaining(words) });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const group = times(5000, (index) => `CN=app-sales-${index},OU=Groups,DC=acme,DC=example`);
const THIRTY = `[${times(30, String).join(',')}]`;
const nested = (macro, innermost) =>
  ['a', 'b', 'c', 'd', 'e'].reduce(
    (inner, name) => `${THIRTY}.${macro}(${name}, ${inner})`,
    innermost,
  );
/** Applies `step` to `v` again and again, and ends with `last`. */
const grown = (first, step, rounds, last) =>
  `cel.bind(v, ${first}, ${`cel.bind(v, ${step}, `.repeat(rounds)}${last}${')'.repeat(rounds + 1)}`;

describe('matches', () => {
  const NESTED_PLUS = '^([a-z0-9]+[.]?)+@up[.]example$';
  const email = [`${'a'.repeat(60)}@other.example`];

  it('takes linear time with a pattern that would backtrack for ever', () => {
    const rule = `claims.email.exists(e, e.matches("${NESTED_PLUS}"))`;
    expect(verdict(rule, { email })).toBe(false);
    expect(verdict(rule, { email: ['a.b@up.example'] })).toBe(true);
  });

  it('takes linear time with a pattern that is made at run time', () => {
    const rule = 'claims.email[0].matches(claims.pattern[0])';
    expect(verdict(rule, { email, pattern: [NESTED_PLUS] })).toBe(false);
  });

  it.each([
    ['lic', true],
    ['^lic', false],
    ['(?i)^ALICE$', true],
    ['^(?!admin)', true],
    ['^(?!ali)', false],
    ['(?<=a)l', true],
    [String.raw`(.)\1`, false],
    [String.raw`^\u0061`, true],
  ])('reads %s, written or made at run time', (pattern, expected) => {
    expect(verdict(`subject.matches(r"${pattern}")`)).toBe(expected);
    expect(verdict('subject.matches(claims.p[0])', { p: [pattern] })).toBe(expected);
  });

  it.each([`"(?=a)${NESTED_PLUS}"`, `"(?=a)" + "${NESTED_PLUS}"`])(
    'stops %s, which RE2 lacks, and serves the next user',
    (pattern) => {
      const rule = compileCondition(`claims.email[0].matches(${pattern}) || true`);
      expect(() => rule.evaluate(facts({ email }))).toThrow(tooCostly('250 ms'));
      expect(rule.evaluate(facts({ email: ['a@up.example'] }))).toBe(true);
    },
  );

  it('fails on a pattern that nothing can read', () => {
    expect(() => verdict('!subject.matches("(")')).toThrow(
      expect.objectContaining({ code: 'claim_rule_failed' }),
    );
  });

  it('draws a warning from check only where RE2 lacks the pattern', async () => {
    const application = {
      id: 'api',
      protocol: 'wstrust',
      entityId: 'urn:test:api',
      allow: 'subject.matches("^(?!guest)") && subject.matches("^[a-z]+$")',
      claims: [{ name: 'role', value: 'claims.group.filter(g, g.matches("(?<=-)x"))' }],
    };
    const folder = realmsFolder({ acme: { applications: [application] } });
    const { status, stdout, stderr } = await runCommand(['check', '--realms', `${folder}/realms`]);
    const warned = [...(stdout + stderr).matchAll(/RE2 cannot run the pattern (\S+),/g)];
    expect([status, ...warned.map(([, pattern]) => pattern)]).toEqual([0, '^(?!guest)', '(?<=-)x']);
  });
});

describe("a rule's cost", () => {
  it.each([
    ['five nested all() over 30 numbers', nested('all', 'a >= 0')],
    ['the same, before || true', `${nested('all', 'a >= 0')} || true`],
    ['errors that exists() passes over', nested('exists', '1 / (a - a) == 1')],
    ['nested map()', `size(${nested('map', 'a')}) > 0`],
    ['a text that doubles', grown('subject', 'v + v', 40, 'v == ""')],
    ['a list that doubles', grown('[1]', 'v + v', 40, 'size(v) > 0')],
    ['a list that holds another twice', grown('[1]', '[v, v]', 40, 'v == v')],
    ['a text between all groups', 'claims.group.join(claims.group.join()) == ""'],
    ['each group among all groups', 'claims.group.all(g, g in claims.group)'],
    ['a long search', grown('"a"', 'v + v', 17, '(v + v).lastIndexOf(v + "b") > 0')],
    ['a long duration', grown('"1"', 'v + v', 13, 'duration(v) > duration("1s")')],
    ['a large pattern on a long text', 'claims.group.join().matches("[a-z]{900}!")'],
  ])('is too high for %s', (_name, rule) => {
    expect(() => verdict(rule, { group })).toThrow(tooCostly('5000000 steps'));
  });

  it('is bounded while its types are checked', () => {
    const rule = grown('[1]', '{v: v}', 12, 'size(v) > 0');
    expect(() => compileCondition(rule)).toThrow('more than 8 maps');
  });

  it('includes what it gives', () => {
    const rule = compileValues('cel.bind(all, claims.group.join(), claims.group.map(g, all))');
    expect(() => rule.evaluate(facts({ group }))).toThrow(tooCostly('steps'));
  });

  const rules = (...texts) =>
    new CelRules(texts.map((text, index) => ({ name: `c${index}`, value: compileValues(text) })));

  it('lets a set of honest rules pass over 5,000 groups', async () => {
    const honest = rules(
      'claims.group',
      'claims.group.filter(g, g.startsWith("CN=app-")).map(g, g.split(",")[0].substring(3))',
      'claims.group.filter(g, g.matches("^CN=app-[a-z0-9-]+,OU=Groups,DC=acme,DC=example$"))',
      'claims.group.map(g, "acme:" + g.lowerAscii())',
      'claims.group.filter(g, size(claims.group) > 1 && g.contains("sales"))',
      `claims.group.filter(g, !(g in [${times(100, (index) => `"g${index}"`).join(',')}]))`,
      'claims.group.filter(g, !(g in claims.role))',
      ...times(20, (index) => `claims.group.exists(g, g.endsWith("x${index}")) ? [] : claims.role`),
    );
    const made = await honest.run(facts({ group, role: times(200, String) }));
    expect(made.map(({ values }) => values.length)).toEqual([
      ...times(7, () => 5000),
      ...times(20, () => 200),
    ]);
  });

  it('is bounded for a whole set, and anew for each user', async () => {
    const costly = 'claims.group.filter(g, g in claims.role)';
    const user = facts({ group, role: times(2500, String) });
    const one = rules(costly);
    expect([await one.run(user), await one.run(user)]).toEqual([[], []]);
    await expect(rules(costly, costly).run(user)).rejects.toEqual(tooCostly('steps'));
  });
});
