import type { AdapterPayload, KoaContextWithOIDC } from 'oidc-provider';
import { ownScopes, STANDARD_SCOPES } from './asked-claims/scope-claims.js';
import { applicationOf } from './hook-state.js';
import { replaceScopes } from './library-internals.js';
import { parameter } from './parameters.js';
import { scopesAsSent } from './requests/arrival.js';

export const OFFLINE_ACCESS = 'offline_access';

const MAX_DECLINED = 32;
const MAX_SCOPE_LENGTH = 256;

/**
 * The provider grants `offline_access` only under `prompt=consent`, which few clients send. OpenID
 * Connect Core 11 lets other conditions stand for that: here, an admin's registering the client.
 */
export function settleOfflineAccess(context: KoaContextWithOIDC): void {
  const { offlineAccess, grants } = applicationOf(context);
  const scopes = context.oidc.requestParamScopes;
  const canRefresh =
    grants.includes('refresh_token') && parameter(context, 'response_type')?.includes('code');
  if (offlineAccess === 'never') scopes.delete(OFFLINE_ACCESS);
  if (offlineAccess === 'always' && canRefresh && scopesAsSent(context).includes(OFFLINE_ACCESS))
    scopes.add(OFFLINE_ACCESS);
  replaceScopes(context, [...scopes]);
}

/** The provider knows every client's own scopes. This client may have only its own among them. */
export function openIdScopes(context: KoaContextWithOIDC): string[] {
  const allowed = [...STANDARD_SCOPES, ...ownScopes(applicationOf(context))];
  return [...context.oidc.requestParamOIDCScopes].filter((scope) => allowed.includes(scope));
}

export function declinedScopes(context: KoaContextWithOIDC, granted: readonly string[]): string[] {
  return scopesAsSent(context)
    .filter((scope) => !granted.includes(scope) && scope.length <= MAX_SCOPE_LENGTH)
    .slice(0, MAX_DECLINED);
}

/**
 * Clients repeat at a refresh what they first asked for. They get what they got then. Any other
 * scope that the grant lacks is still refused (RFC 6749, 6).
 */
export function dropDeclinedScopes(
  context: KoaContextWithOIDC,
  { payload, declined }: { payload: AdapterPayload; declined: readonly string[] },
): void {
  const { scope = '' } = (payload.openid ?? {}) as { scope?: string };
  // MSAL adds it to every refresh.
  const dropped = scope.split(' ').includes(OFFLINE_ACCESS)
    ? declined
    : [...declined, OFFLINE_ACCESS];
  const asked = [...context.oidc.requestParamScopes];
  replaceScopes(
    context,
    asked.filter((one) => !dropped.includes(one)),
  );
}
