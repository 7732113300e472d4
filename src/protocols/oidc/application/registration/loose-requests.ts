import type { KoaContextWithOIDC } from 'oidc-provider';
import { visitOf } from '../../../../realms/visit.js';
import type { OidcApplication } from '../../settings.js';
import { applicationOf } from '../hook-state.js';
import { replaceScopes } from '../library-internals.js';

// Nobody has told a registered client how this realm spells its APIs and their scopes.

type Api = OidcApplication['apis'][number];

const withoutSlash = (address: string): string => address.replace(/\/$/, '');

/** MCP clients add or drop a slash at the end. The token's audience is as the realm spells it. */
export function apiNamed(
  { apis, isSelfRegistered }: OidcApplication,
  resource: string,
): Api | undefined {
  const exact = apis.find(({ audience }) => audience === resource);
  if (exact || !isSelfRegistered) return exact;
  return apis.find(({ audience }) => withoutSlash(audience) === withoutSlash(resource));
}

/** RFC 6749, 3.3: one that names no scope asks for all those of its resource, and the user is shown them. */
export function settleDefaultScopes(context: KoaContextWithOIDC): void {
  const { requestParamScopes: asked, resourceServers = {} } = context.oidc;
  const isAsAtAdfs =
    visitOf(context.req).realm.addresses && Object.keys(resourceServers).length > 0;
  if (!applicationOf(context).isSelfRegistered && !isAsAtAdfs) return;
  if ([...asked].some((scope) => scope !== 'offline_access')) return;
  const ofApis = Object.values(resourceServers).flatMap(({ scopes }) =>
    [...scopes].filter(Boolean),
  );
  // The provider makes no grant without a scope.
  replaceScopes(context, [...asked, ...(ofApis.length > 0 ? ofApis : ['openid'])]);
}
