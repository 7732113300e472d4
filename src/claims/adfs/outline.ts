import { constantOf, type Place, type Query, type Rule, type Selector } from './syntax.js';

// What can be told of rules without running them.

/** The one type that a selector is for, if it names one. */
export function typeOf({ tests }: Selector): string | undefined {
  const [type] = tests.flatMap((test) =>
    test.field === 'type' && !test.isNegated && 'equals' in test
      ? (constantOf(test.equals) ?? [])
      : [],
  );
  return type;
}

/** Those that are known beforehand. */
export function typesMadeBy({ product, conditions }: Rule): readonly string[] {
  if (product.kind === 'query') return product.types;
  if (product.kind === 'new')
    return product.fields.flatMap(([field, value]) =>
      field === 'type' ? (constantOf(value) ?? []) : [],
    );
  const copied = conditions.find((one) => one.kind === 'each' && one.variable === product.variable);
  return [(copied && typeOf(copied)) ?? []].flat();
}

export interface Need {
  readonly type: string;
  readonly place: Place;
  /** The rule does nothing but pass the claim on. */
  readonly isPassedOn: boolean;
}

/** The types that the rules look for, and that none of them makes. */
export function needsOf(rules: readonly Rule[]): Need[] {
  const made = new Set(rules.filter(({ product }) => product.kind !== 'copy').flatMap(typesMadeBy));
  return rules.flatMap(({ conditions, product }) =>
    conditions.flatMap((condition) => {
      const type = typeOf(condition);
      const isPassedOn = product.kind === 'copy' && conditions.length === 1;
      return type === undefined || made.has(type)
        ? []
        : { type, place: condition.place, isPassedOn };
    }),
  );
}

export function queriesOf(rules: readonly Rule[]): Query[] {
  return rules.flatMap(({ product }) => (product.kind === 'query' ? product : []));
}
