import type { z } from 'zod';
import type { AdfsRules } from '../../claims/adfs/adfs-rules.js';
import {
  isNeverSupplied,
  NAME_ID,
  SUPPLIED,
  SUPPLIED_TYPES,
  WINDOWS_TYPES,
} from '../../claims/adfs/claim-types.js';
import {
  directoryQueryOf,
  isActiveDirectory,
  OPAQUE_ID_STORE,
} from '../../claims/adfs/directory-query.js';
import { type Need, queriesOf } from '../../claims/adfs/outline.js';
import { type Query, RuleFault } from '../../claims/adfs/syntax.js';
import type { Fault } from '../faults.js';
import type { Application } from './application.js';
import { type DirectorySettings, storeNamed } from './directories.js';
import { misspellingsIn } from './rule-spelling.js';
import { faultInQuery } from './store-queries.js';
import type { TrustedIdp } from './trusted-idp.js';
import type { UserSettings } from './users.js';
import { reporter } from './values.js';

// A rule that looks for what never comes does nothing, even if it was to bar a user. So that is a fault.

const OF_NETWORK: readonly string[] = [SUPPLIED.isInside, SUPPLIED.proxy];

/** What a realm has that its rules can draw on. */
interface Means {
  readonly networks?: unknown;
  readonly directories?: readonly DirectorySettings[] | null;
  readonly trustedIdps?: readonly TrustedIdp[] | null;
  readonly users?: readonly UserSettings[] | null;
}

interface RuledRealm extends Means {
  readonly localRules?: AdfsRules;
  readonly mfaRules?: AdfsRules;
  readonly applications?: readonly Application[] | null;
}

export function checkRuleNeeds<T extends RuledRealm>(realm: T, context: z.RefinementCtx): T {
  const check = (path: PropertyKey[], faults: Fault[]): void => {
    if (faults.length > 0)
      context.addIssue({ code: 'custom', path, message: 'cannot be used', params: { faults } });
  };
  for (const name of ['localRules', 'mfaRules'] as const)
    check([name], unmetNeeds(realm[name], realm));
  check(['mfaRules'], misspellingsIn(realm.mfaRules));
  realm.applications?.forEach((application, index) => {
    for (const name of ['accessRules', 'mfaRules'] as const)
      check(['applications', index, name], misspellingsIn(application[name]));
    for (const name of ['rules', 'accessRules', 'mfaRules'] as const)
      check(['applications', index, name], unmetNeeds(application[name], realm));
    if (application.subject && application.rules?.declared.some(({ as }) => as === NAME_ID))
      reporter(context)(
        ['applications', index, 'subject'],
        'has no effect where rules issue a name identifier; remove it',
      );
  });
  realm.trustedIdps?.forEach(({ rules }, index) =>
    check(['trustedIdps', index, 'rules'], faultsIn(rules, ofAcceptedClaim, ofAcceptingQuery)),
  );
  return realm;
}

/** Of the rules of an application or of the realm. */
function unmetNeeds(rules: AdfsRules | undefined, realm: Means): Fault[] {
  return faultsIn(
    rules,
    (need) => ofClaim(need, realm),
    (query) => ofQuery(query, realm),
  );
}

function faultsIn(
  set: AdfsRules | undefined,
  judgeClaim: (need: Need) => string | undefined,
  judgeQuery: (query: Query) => string | undefined,
): Fault[] {
  if (!set) return [];
  const found = [
    ...set.needs.map((need) => ({ line: need.place.line, message: judgeClaim(need) })),
    ...queriesOf(set.rules).map((query) => ({
      line: query.place.line,
      message: judgeQuery(query),
    })),
  ];
  return found.flatMap(({ line, message }) => (message ? { file: set.file, line, message } : []));
}

function ofClaim({ type }: Need, realm: Means): string | undefined {
  if (isNeverSupplied(type))
    return `the broker never knows ${type}; rewrite the rule without it, or remove the rule`;
  if (OF_NETWORK.includes(type) && !realm.networks)
    return `the rule asks whether the user is inside; say what is, as in "networks: { intranet: [10.0.0.0/8] }"`;
  if (WINDOWS_TYPES.includes(type) && !mayHaveWindowsClaim(realm, type))
    return `no user here has ${type}; add a directory with "preset: active-directory"`;
  return undefined;
}

function mayHaveWindowsClaim({ directories, trustedIdps, users }: Means, type: string): boolean {
  return Boolean(
    directories?.some(
      (one) => one.type === 'ldap' && one.signIn && (one.preset || type in one.claims),
    ) ||
    trustedIdps?.some(
      ({ claims }) => claims.reads(type) || claims.declared.some(({ name }) => name === type),
    ) ||
    users?.some(({ claims }) => type in claims),
  );
}

function ofQuery(query: Query, { directories }: Means): string | undefined {
  const { store } = query;
  if (store === OPAQUE_ID_STORE)
    return query.types.length === 1 ? undefined : `${store} gives one value; name one type`;
  const settings = storeNamed(directories ?? [], store);
  if (!settings) return `the realm has no store ${store}; ${remedyFor(query)}`;
  try {
    const ofCodes = (directories ?? []).flatMap(
      (one) => (one.type === 'ldap' && one.totpAttribute) || [],
    );
    return faultInQuery(directoryQueryOf(query), settings, ofCodes);
  } catch (error) {
    if (error instanceof RuleFault) return error.message;
    throw error;
  }
}

function remedyFor(query: Query): string {
  if (isActiveDirectory(query)) return 'add a directory with "preset: active-directory"';
  const isLdap = query.query.includes(';') && !query.store.startsWith('_');
  if (isLdap) return `add an LDAP directory with "store: ${query.store}"`;
  return 'only LDAP stores can be asked, so move its data to a directory, or remove the rule';
}

/** These rules run again at each use of a session, on nothing but what the IdP said. */
function ofAcceptedClaim({ type, isPassedOn }: Need): string | undefined {
  if (isPassedOn || !SUPPLIED_TYPES.includes(type)) return undefined;
  return `a trusted IdP's rules are not told ${type}; move the rule to an application, or use methodClaim`;
}

function ofAcceptingQuery({ store }: Query): string {
  return `a trusted IdP's rules cannot ask ${store}; move the rule to an application, or use "federation: identity"`;
}
