import { z } from 'zod';
import { shortName } from '../../../../claims/names.js';
import type { RuleSet } from '../../../../claims/rule-set.js';
import { ruleSetOf } from '../../../../realms/schema/rule-files.js';
import { flag, listOf, reporter, text } from '../../../../realms/schema/values.js';

export const scopeName = text.regex(/^[\x21\x23-\x5b\x5d-\x7e]+$/, 'must be one word');

/** OpenID Connect Core 5.4, and two that are in common use. */
const STANDARD = new Map(
  Object.entries({
    openid: '',
    offline_access: '',
    profile:
      'name family_name given_name middle_name nickname preferred_username profile picture website gender birthdate zoneinfo locale updated_at',
    email: 'email email_verified',
    phone: 'phone_number phone_number_verified',
    address: 'address',
    roles: 'roles',
    groups: 'groups',
  }).map(([scope, names]) => [scope, names.split(' ').filter(Boolean)]),
);

export const STANDARD_SCOPES = [...STANDARD.keys()];

export const scopeFields = {
  claimsByScope: flag
    .default(false)
    .describe('Of its `claims`, it gets only those that it asks for, by scope or by name.'),
  scopeClaims: z
    .record(scopeName, listOf(text))
    .optional()
    .describe('With `claimsByScope`: the claims of its own scopes, and more for a standard one.'),
};

type Settings = z.output<z.ZodObject<typeof scopeFields>> & {
  readonly claims: RuleSet;
  readonly rules?: RuleSet;
  readonly apis: readonly { readonly scopes: readonly string[] }[];
};

/** The first names no user, and the second takes no scope. */
const UNASKING_GRANTS = ['client_credentials', 'token_exchange'];

export function checkScopeSettings(
  client: Settings & Record<'grants' | 'responseTypes', readonly string[]>,
  context: z.RefinementCtx,
): void {
  const report = reporter(context);
  const canAsk =
    client.responseTypes.length > 0 || client.grants.some((one) => !UNASKING_GRANTS.includes(one));
  if (client.claimsByScope && !canAsk)
    report(
      ['claimsByScope'],
      "has no effect here; set it on the clients that ask for users' tokens",
    );
  if (client.scopeClaims && !client.claimsByScope)
    report(['scopeClaims'], 'has no effect without "claimsByScope: true"');
  const isReleased = (name: string): boolean =>
    ruleSetOf(client).declared.some((claim) => claim.as === name || claim.name === shortName(name));
  for (const [scope, names] of Object.entries(client.scopeClaims ?? {})) {
    for (const [index, name] of names.entries())
      if (!isReleased(name))
        report(['scopeClaims', scope, index], 'is not in claims; add it there');
  }
}

/** The scopes that stand for claims at this client, and belong to none of its APIs. */
export function ownScopes({ scopeClaims = {}, apis = [] }: Partial<Settings>): string[] {
  return Object.keys(scopeClaims).filter((one) => !apis.some(({ scopes }) => scopes.includes(one)));
}

export function claimsOfScopes(
  { scopeClaims = {} }: Settings,
  scopes: readonly string[],
): string[] {
  const own = new Map(Object.entries(scopeClaims));
  return scopes.flatMap((scope) => [...(STANDARD.get(scope) ?? []), ...(own.get(scope) ?? [])]);
}
