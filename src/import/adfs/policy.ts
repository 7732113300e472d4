import type { Element } from '../../base/xml/element.js';
import { parseXml } from '../../base/xml/parse.js';
import type { Exported } from './read/exported.js';

/** Its message says what in the policy has no counterpart here. */
export class UnknownPolicy extends Error {}

export type Condition =
  | { readonly kind: 'location' | 'group'; readonly values: readonly string[] }
  /** With no values, any will do. */
  | { readonly kind: 'claim'; readonly type: string; readonly values: readonly string[] }
  | { readonly kind: 'mfa' };

/** A user is let in if she meets all the conditions of any one of these. */
export type Policy = readonly (readonly Condition[])[];

const NAMESPACE = '{http://schemas.datacontract.org/2012/04/ADFS}';

const MFA: Condition = { kind: 'mfa' };
const from = (place: string): Condition => ({ kind: 'location', values: [place] });

const BUILT_IN = new Map<string, (group: () => Condition) => Policy>([
  ['permit everyone', () => [[]]],
  ['permit specific group', (group) => [[group()]]],
  ['permit everyone for intranet access', () => [[from('intranet')]]],
  ['permit everyone and require mfa', () => [[MFA]]],
  [
    'permit everyone and require mfa from extranet access',
    () => [[from('intranet')], [from('extranet'), MFA]],
  ],
  ['permit everyone and require mfa for specific group', (group) => [[group(), MFA], []]],
  // No device is registered here.
  ['permit everyone and require mfa from unauthenticated devices', () => [[MFA]]],
  ['permit everyone and require mfa, allow automatic device registration', () => [[MFA]]],
]);

/** The trust's access control policy, if it has one. What it says comes before what it is called. */
export function policyOf(trust: Exported): Policy | undefined {
  const name = trust.text('AccessControlPolicyName');
  const builtIn = BUILT_IN.get(name?.trim().toLowerCase() ?? '');
  const byName = (): Policy | undefined => builtIn?.(() => groupOf(trust));
  if (builtIn && trust.isText('ResultantPolicy')) return byName();
  const serialized = trust.objects('ResultantPolicy')[0]?.text('Serialized');
  if (!serialized) {
    if (name && !builtIn) throw new UnknownPolicy('the export has only its name');
    return byName();
  }
  try {
    return readPolicy(serialized);
  } catch (error) {
    // How the built-in policies spell a group or a device is not published, and they cannot be edited.
    if (builtIn && /group|device/i.test(name ?? '')) return byName();
    throw error;
  }
}

function groupOf(trust: Exported): Condition {
  const values = trust
    .objects('AccessControlPolicyParameters')
    .flatMap((all) =>
      all.names
        .filter((name) => name.startsWith('groupparameter'))
        .flatMap((name) => all.texts(name)),
    )
    // At JSON's depth limit, a list is joined by spaces.
    .flatMap((value) => (/^S-1-[\dS -]+$/.test(value) ? value.split(/ +/) : value));
  if (values.length === 0) throw new UnknownPolicy('the export does not name its groups');
  return { kind: 'group', values };
}

const tagOf = ({ name }: Element): string => name.replace(NAMESPACE, '');

const isBlank = (element: Element): boolean =>
  element.children.length === 0 && !element.text.trim();

/** The children with each of these names. Any other that says something could be a restriction. */
function partsOf(parent: Element, ...tags: string[]): Element[][] {
  const other = parent.children.find((child) => !tags.includes(tagOf(child)) && !isBlank(child));
  if (other) throw new UnknownPolicy(`it has ${tagOf(other)}`);
  return tags.map((tag) => parent.children.filter((child) => tagOf(child) === tag));
}

const itemsOf = (lists: readonly Element[], tag: string): Element[] =>
  lists.flatMap((list) => partsOf(list, tag).flat());

const textOf = (elements: readonly Element[]): string =>
  elements.map(({ text }) => text.trim()).join(' ');

function rootOf(serialized: string): Element {
  try {
    return parseXml(serialized.trim()).root;
  } catch {
    throw new UnknownPolicy('its XML is damaged');
  }
}

function readPolicy(serialized: string): Policy {
  const [fresh = [], lists = []] = partsOf(
    rootOf(serialized),
    'RequireFreshAuthentication',
    'IssuanceAuthorizationRules',
  );
  if (!['', 'false'].includes(textOf(fresh)))
    throw new UnknownPolicy('it demands a fresh sign-in each time');
  const rules = itemsOf(lists, 'Rule');
  if (rules.length === 0) throw new UnknownPolicy('it has no rule');
  return rules.map((rule) => {
    const conditions = itemsOf(partsOf(rule, 'Conditions').flat(), 'Condition');
    if (conditions.length === 0) throw new UnknownPolicy('it has a rule with no condition');
    return conditions.flatMap(readCondition);
  });
}

function readCondition(condition: Element): Condition[] {
  const [operator = [], lists = [], type = []] = partsOf(
    condition,
    'Operator',
    'Values',
    'ClaimType',
  );
  const values = itemsOf(lists, 'Value').map(({ text }) => text.trim());
  const kind = condition.attribute('xsi:type')?.replace(NAMESPACE, '') ?? 'a condition';
  const said = `${kind} ${textOf(operator)}`;
  if (said === 'AlwaysCondition IsPresent') return [];
  if (said === 'MultiFactorAuthenticationCondition IsPresent') return [MFA];
  if (said === 'SpecificClaimCondition IsPresent')
    return [{ kind: 'claim', type: textOf(type), values: [] }];
  if (values.length > 0) {
    if (said === 'SpecificClaimCondition Equals')
      return [{ kind: 'claim', type: textOf(type), values }];
    if (said === 'LocationCondition Equals') return [{ kind: 'location', values }];
    if (/^Group(Membership)?Condition Equals$/.test(said)) return [{ kind: 'group', values }];
  }
  throw new UnknownPolicy(`it has ${said}`);
}
