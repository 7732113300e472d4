import type { AdapterPayload } from 'oidc-provider';
import type { Release } from '../../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../../settings.js';
import { claimsOfScopes } from './scope-claims.js';

/** The claims that a client has asked for by name, under where it wants them. */
export type NamedClaims = Readonly<Record<'id_token' | 'userinfo', readonly string[]>>;

export const allOf = (named?: NamedClaims): string[] => Object.values(named ?? {}).flat();

/** Nothing means that the application gets all its claims, whatever it asks for. */
export function wantedClaims(
  application: OidcApplication,
  scopes: readonly string[],
  named: readonly string[] = [],
): string[] | undefined {
  if (!application.claimsByScope) return undefined;
  return [...new Set([...claimsOfScopes(application, scopes), ...named])];
}

export function askedPartOf(
  release: Release<OidcApplication>,
  scopes: readonly string[],
  named?: readonly string[],
): Release<OidcApplication> {
  return release.within(wantedClaims(release.application, scopes, named));
}

/** Those of OpenID Connect, and those of its APIs. */
export function scopesOfGrant({ openid, resources }: AdapterPayload): string[] {
  const { scope = '' } = (openid ?? {}) as { scope?: string };
  return [scope, ...Object.values((resources ?? {}) as Record<string, string>)]
    .join(' ')
    .split(' ');
}
