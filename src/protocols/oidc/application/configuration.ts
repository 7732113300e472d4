import type { AsymmetricSigningAlgorithm, Configuration, KoaContextWithOIDC } from 'oidc-provider';
import { jwsAlgorithm, privateJwk } from '../../../keys/key-pair.js';
import type { RealmKeys } from '../../../keys/keyring.js';
import type { Realm } from '../../../realms/realm.js';
import type { Application } from '../../../realms/schema/application.js';
import { JWE_HEADER } from '../../../sts/formats/jwe.js';
import { PUBLIC_KEY_ALGORITHMS } from '../../../sts/formats/jwt-reader.js';
import { type OidcApplication, RESPONSE_TYPES } from '../settings.js';
import { claimsRequestOf } from './asked-claims/claims-parameter.js';
import { ownScopes, STANDARD_SCOPES } from './asked-claims/scope-claims.js';
import { DEVICE_ENDPOINT, DEVICE_FEATURE } from './device/device-feature.js';
import { applicationOf } from './hook-state.js';
import { endpointsOf } from './issuer.js';
import { replaceScopes } from './library-internals.js';
import { notAllowed, OAuthRefusal } from './oauth-errors.js';
import { apiNamed, settleDefaultScopes } from './registration/loose-requests.js';
import { checkArrival, noteRequestObject, scopesAsSent } from './requests/arrival.js';

const OFF = { enabled: false } as const;

const ALGORITHMS = PUBLIC_KEY_ALGORITHMS as AsymmetricSigningAlgorithm[];

/** What a realm's OpenID provider offers, and on what terms. */
export function configurationFor(
  realm: Realm,
  keys: RealmKeys,
  applications: readonly Application[],
): Configuration {
  return {
    // Of the keys that fit an algorithm, the provider signs with the first.
    jwks: {
      keys: keys.published.map((key) => ({
        ...privateJwk(key),
        use: 'sig',
        alg: jwsAlgorithm(key),
      })),
    },
    clientDefaults: { id_token_signed_response_alg: jwsAlgorithm(keys.signing) },
    routes: {
      authorization: '/authorize',
      device_authorization: DEVICE_ENDPOINT,
      userinfo: '/userinfo',
      introspection: '/introspect',
      revocation: '/revoke',
    },
    // Signing out is the broker's work, across all protocols.
    discovery: {
      ui_locales_supported: realm.languages.tags,
      end_session_endpoint: `${endpointsOf(realm)}/logout`,
      registration_endpoint: realm.registration && `${realm.url}/oidc/register`,
      backchannel_logout_supported: true,
      backchannel_logout_session_supported: true,
      frontchannel_logout_supported: true,
      frontchannel_logout_session_supported: true,
    },
    responseTypes: [...RESPONSE_TYPES],
    clientAuthMethods: ['client_secret_basic', 'client_secret_post', 'private_key_jwt', 'none'],
    enabledJWA: {
      clientAuthSigningAlgValues: ALGORITHMS,
      requestObjectSigningAlgValues: ALGORITHMS,
      dPoPSigningAlgValues: ALGORITHMS,
      idTokenEncryptionAlgValues: [JWE_HEADER.alg],
      idTokenEncryptionEncValues: [JWE_HEADER.enc],
    },
    allowOmittingSingleRegisteredRedirectUri: false,
    clientBasedCORS: (context, origin) => applicationOf(context).origins.includes(origin),

    scopes: [
      ...STANDARD_SCOPES,
      ...applications.flatMap((one) => ownScopes(one as Partial<OidcApplication>)),
    ],
    // The release decides what a client learns, and not this table.
    claims: { openid: ['sub', 'acr', 'amr', 'auth_time'] },
    acrValues: realm.methods.names.map((method) => realm.methods.onWire({ method }, 'acr')),
    conformIdTokenClaims: false,
    extraParams: { whr: null, claims: null, scope: lastChecks },

    expiresWithSession: () => false,
    issueRefreshToken: (_context, client) => client.grantTypeAllowed('refresh_token'),
    rotateRefreshToken: (context) => applicationOf(context).refreshRotation !== 'none',

    features: {
      devInteractions: OFF,
      rpInitiatedLogout: OFF,
      pushedAuthorizationRequests: { enabled: true },
      requestObjects: { enabled: true, assertJwtClaimsAndHeader: noteRequestObject },
      dPoP: { enabled: true },
      deviceFlow: DEVICE_FEATURE,
      clientCredentials: { enabled: true },
      encryption: { enabled: true },
      introspection: {
        enabled: true,
        allowedPolicy: (_context, client, token) => client.clientId === token.clientId,
      },
      revocation: {
        enabled: true,
        allowedPolicy: (_context, client, token) => client.clientId === token.clientId,
      },
      resourceIndicators: {
        enabled: true,
        useGrantedResource: () => true,
        defaultResource: (context, _client, offered) =>
          offered ?? defaultAudience(context, applicationOf(context)),
        getResourceServerInfo(context, audience) {
          const application = applicationOf(context);
          const api = apiNamed(application, audience);
          if (!api) throw unknownResource(application, audience);
          return {
            audience: api.audience,
            scope: api.scopes.join(' '),
            accessTokenFormat: api.tokenFormat ?? 'jwt',
          };
        },
      },
    },
  };
}

/** The provider calls this once it has found a request valid, whether it is pushed or opened. */
function lastChecks(context: KoaContextWithOIDC): void {
  const { route, params = {} } = context.oidc;
  checkArrival(context);
  claimsRequestOf(context);
  settleDefaultScopes(context);
  if (!applicationOf(context).dpop) params.dpop_jkt = undefined;
  // What is stored must still hold `offline_access`, for `settleOfflineAccess` to judge.
  if (route === 'pushed_authorization_request') replaceScopes(context, scopesAsSent(context));
}

function unknownResource({ apis }: OidcApplication, resource: string): Error {
  const allowed = apis.map(({ audience }) => audience);
  return new OAuthRefusal('invalid_target', notAllowed('resource', allowed, resource));
}

/** The API whose scope is asked for. A client that acts for itself needs none to get its first API. */
function defaultAudience(
  { oidc }: KoaContextWithOIDC,
  { apis }: OidcApplication,
): string | undefined {
  const byScope = apis.find(({ scopes }) =>
    scopes.some((scope) => oidc.requestParamScopes.has(scope)),
  );
  return (byScope ?? (oidc.params?.grant_type === 'client_credentials' ? apis[0] : undefined))
    ?.audience;
}
