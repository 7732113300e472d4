import { describe, expect, it } from 'vitest';
import { compileCondition, compileValues } from '../../src/claims/expression.ts';
import { KNOWN_CLAIMS, NAME_STYLES, shortName, wireName } from '../../src/claims/names.ts';

const facts = (claims = {}) => ({ claims, subject: 'alice', source: 'local', method: 'password' });

describe('an expression', () => {
  it.each(['role', 'constructor', '__proto__', 'toString', 'get', 'size'])(
    'reads %s as any other claim',
    (name) => {
      for (const text of [`claims.${name}`, `claims["${name}"]`]) {
        expect(compileValues(text).evaluate(facts())).toEqual([]);
        expect(compileValues(text).evaluate(facts({ [name]: ['x'] }))).toEqual(['x']);
      }
    },
  );

  it.each([
    'has(claims.email)',
    '"email" in claims',
    'source == "a" || !has(claims.email)',
    '["email"].all(one, one in claims)',
  ])('does not compile %s, which an absent claim would pass', (text) => {
    expect(() => compileCondition(text)).toThrow('write size(claims.NAME) > 0');
  });

  it('tells an absent claim by its size', () => {
    const condition = compileCondition('size(claims.email) > 0');
    expect([{}, { email: ['x'] }].map((claims) => condition.evaluate(facts(claims)))).toEqual([
      false,
      true,
    ]);
  });

  it('refuses the sign-in when it fails', () => {
    expect(() => compileCondition('claims.role[0] != "Guest"').evaluate(facts())).toThrow(
      expect.objectContaining({ code: 'claim_rule_failed' }),
    );
  });

  it('does not compile as a condition if it gives a list', () => {
    expect(() => compileCondition('claims.role')).toThrow('must give true or false');
  });
});

describe('the names table', () => {
  it.each(NAME_STYLES)('reads back every name that it writes as %s', (style) => {
    const names = [...KNOWN_CLAIMS, 'department', 'constructor'];
    expect(names.map((name) => shortName(wireName(name, style)))).toEqual(names);
  });
});
