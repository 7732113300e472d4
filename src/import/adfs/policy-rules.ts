import {
  AD_AUTHORITY,
  AUTHENTICATION_METHOD,
  GROUP_SID,
  MULTIPLE_AUTHN,
  PERMIT,
  SUPPLIED,
  WINDOWS_ACCOUNT_NAME,
} from '../../claims/adfs/claim-types.js';
import { addressPattern } from './address-pattern.js';
import { type Condition, type Policy, UnknownPolicy } from './policy.js';

const SID = /^S-1(-\d+)+$/i;
const GROUP_NAME = 'urn:crossrealm:policy:group';

const FETCH_GROUP_NAMES = `@RuleName = "The names of the user's groups"
c:[Type == "${WINDOWS_ACCOUNT_NAME}", Issuer == "${AD_AUTHORITY}"]
 => add(store = "Active Directory", types = ("${GROUP_NAME}"), query = ";tokenGroups(domainQualifiedName);{0}", param = c.Value);
`;

export const needsMfa = (rule: readonly Condition[]): boolean =>
  rule.some(({ kind }) => kind === 'mfa');

/** An access control policy as settings. A rule with MFA demands it, even where another would permit. */
export function rulesOf(policy: Policy): { access?: string; mfa?: string; isMfaForAll: boolean } {
  const isMfaForAll = policy.every(needsMfa);
  const withoutMfa = (rules: Policy): Policy =>
    rules.map((rule) => rule.filter(({ kind }) => kind !== 'mfa'));
  const permitting = isMfaForAll ? withoutMfa(policy) : policy;
  const demanding = isMfaForAll ? [] : withoutMfa(policy.filter(needsMfa));
  return {
    isMfaForAll,
    access: permitting.some((rule) => rule.length === 0)
      ? undefined
      : ruleSet(permitting, 'Permit', `Type = "${PERMIT}", Value = "true"`),
    mfa: ruleSet(
      demanding,
      'Demand MFA',
      `Type = "${AUTHENTICATION_METHOD}", Value = "${MULTIPLE_AUTHN}"`,
    ),
  };
}

function ruleSet(policy: Policy, name: string, claim: string): string | undefined {
  const rules = policy.map((rule) => {
    const conditions = rule.map((one) => `EXISTS([${testsOf(one)}])`).join('\n && ');
    return `@RuleName = "${name}, by the access control policy"\n${conditions}\n => issue(${claim});\n`;
  });
  const usesNames = policy.flat().some((one) => one.kind === 'group' && !areSids(one.values));
  return [...(usesNames ? [FETCH_GROUP_NAMES] : []), ...rules].join('\n') || undefined;
}

const areSids = (values: readonly string[]): boolean => values.every((one) => SID.test(one));

function testsOf(condition: Condition): string {
  if (condition.kind === 'mfa')
    return `Type == "${SUPPLIED.methods}", Value == "${MULTIPLE_AUTHN}"`;
  const { values } = condition;
  if (condition.kind === 'claim') {
    // The language has no way to escape a quote.
    if (!/^[^"\p{Cc}]+$/u.test(condition.type))
      throw new UnknownPolicy('it has a claim type that no rule can name');
    return `Type == "${condition.type}"${values.length > 0 ? `, ${anyOf(values)}` : ''}`;
  }
  if (condition.kind === 'location') return locationTests(values);
  if (areSids(values)) return `Type == "${GROUP_SID}", ${anyOf(values)}`;
  if (values.every((one) => /^[^\\.]+\\[^\\]+$/.test(one)))
    return `Type == "${GROUP_NAME}", Issuer =~ "^(AD|LOCAL) AUTHORITY$", ${anyOf(values)}`;
  throw new UnknownPolicy('its groups are not all SIDs, or all like DOMAIN\\name');
}

function locationTests(values: readonly string[]): string {
  const place = values.join().toLowerCase();
  if (place === 'intranet' || place === 'extranet')
    return `Type == "${SUPPLIED.isInside}", Value == "${place === 'intranet'}"`;
  const patterns = values.map(addressPattern);
  if (patterns.includes(undefined))
    throw new UnknownPolicy('it has a location that is no IPv4 range');
  return `Type == "${SUPPLIED.address}", Value =~ "^(${patterns.join('|')})$"`;
}

/** Without regard to case, as AD FS's own template for authorization rules compares. */
function anyOf(values: readonly string[]): string {
  const escaped = values.map((value) =>
    value
      .replace(/[\\^$.|?*+()[\]{}]/g, '\\$&')
      .replace(/["\p{Cc}]/gu, (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );
  return `Value =~ "^(?i)(${escaped.join('|')})$"`;
}
