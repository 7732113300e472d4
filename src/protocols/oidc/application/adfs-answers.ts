import type { Configuration, KoaContextWithOIDC } from 'oidc-provider';
import type { Realm } from '../../../realms/realm.js';
import { scopesAsSpelt } from './apis/adfs-resources.js';
import { applicationOf } from './hook-state.js';
import { accessTokenIssuerOf, keysUrlOf, userinfoUrlOf } from './issuer.js';

// What a realm with `addresses: adfs` says otherwise than the provider would.

/** APIs that were written for AD FS read the client and the scopes under its names for them. */
export function adfsAccessTokens(realm: Realm): Configuration['formats'] {
  const iss = accessTokenIssuerOf(realm);
  return {
    customizers: {
      jwt(_context, { clientId, scope }, jwt) {
        Object.assign(jwt.payload, { iss, appid: clientId, scp: scope || undefined });
      },
    },
  };
}

export function answerAsAdfs(realm: Realm) {
  return async (context: KoaContextWithOIDC, next: () => Promise<void>): Promise<void> => {
    await next();
    if (context.status !== 200) return;
    const body = context.body as Record<string, unknown> & { scope?: string };
    if (context.oidc?.route === 'discovery')
      Object.assign(body, {
        access_token_issuer: accessTokenIssuerOf(realm),
        jwks_uri: keysUrlOf(realm),
        userinfo_endpoint: userinfoUrlOf(realm),
      });
    if (context.oidc?.route === 'token' && body.scope)
      body.scope = scopesAsSpelt(context, applicationOf(context), body.scope.split(' ')).join(' ');
  };
}
