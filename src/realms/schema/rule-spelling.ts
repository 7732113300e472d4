import { distance } from 'fastest-levenshtein';
import type { AdfsRules } from '../../claims/adfs/adfs-rules.js';
import {
  AUTHENTICATION_METHOD,
  DENY,
  MULTIPLE_AUTHN,
  PERMIT,
  SUPPLIED_TYPES,
  WINDOWS_TYPES,
} from '../../claims/adfs/claim-types.js';
import { typesMadeBy } from '../../claims/adfs/outline.js';
import { constantOf, type Rule } from '../../claims/adfs/syntax.js';
import { shortName } from '../../claims/names.js';
import type { Fault } from '../faults.js';

const DECIDING = [...SUPPLIED_TYPES, ...WINDOWS_TYPES, PERMIT, DENY];
const MOST_SLIPS = 2;

/** For the sets that let users in. AD FS would run such a rule, and it would bar nobody there either. */
export function misspellingsIn(set: AdfsRules | undefined): Fault[] {
  if (!set) return [];
  const made = set.rules.flatMap((rule) =>
    typesMadeBy(rule).map((type) => ({ type, place: rule.place })),
  );
  const found = [
    ...[...set.needs, ...made].map(({ type, place }) => ({
      place,
      written: type,
      meant: typeNear(type),
    })),
    ...set.rules.map((rule) => ({ place: rule.place, ...demandNear(rule) })),
  ];
  return found.flatMap(({ place: { line }, written, meant }) =>
    meant
      ? { file: set.file, line, message: `${written} decides nothing; did you mean ${meant}?` }
      : [],
  );
}

function typeNear(type: string): string | undefined {
  if (DECIDING.includes(type) || shortName(type) !== type) return undefined;
  return DECIDING.find((known) => distance(known, type.toLowerCase()) <= MOST_SLIPS);
}

function demandNear(rule: Rule): { written?: string; meant?: string } {
  if (rule.product.kind !== 'new' || !typesMadeBy(rule).includes(AUTHENTICATION_METHOD)) return {};
  const [, value = []] = rule.product.fields.find(([field]) => field === 'value') ?? [];
  const written = constantOf(value) ?? MULTIPLE_AUTHN;
  return written === MULTIPLE_AUTHN ? {} : { written, meant: MULTIPLE_AUTHN };
}
