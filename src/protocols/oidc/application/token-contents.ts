import type { AccessToken, Account, Configuration, KoaContextWithOIDC } from 'oidc-provider';
import { toSeconds } from '../../../base/text/time.js';
import type { Realm } from '../../../realms/realm.js';
import type { Application } from '../../../realms/schema/application.js';
import { jsonClaims } from '../../../sts/formats/jwt-writer.js';
import type { OutgoingGate, OwnRelease, Release } from '../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../settings.js';
import { type ApiReleases, governorOf } from './apis/api-releases.js';
import { isJwt, notesOnClientToken, notesOnUserToken } from './apis/token-notes.js';
import { askedPartOf } from './asked-claims/asked-part.js';
import { DEVICE_CODE_LIFETIME } from './device/device-requests.js';
import { CODE_LIFETIME } from './grants.js';
import { applicationOf, hookStateOf } from './hook-state.js';
import { refusingAs } from './oauth-errors.js';

/**
 * The provider can write no code and no token without asking here for its lifetime or its claims.
 * Each answer takes a release, so a grant type that has not passed the outgoing gate gets nothing.
 */
export function tokenContents(
  realm: Realm,
  gate: OutgoingGate,
  apis: ApiReleases,
): Pick<Configuration, 'ttl' | 'findAccount' | 'extraTokenClaims'> {
  const ownRelease = (context: KoaContextWithOIDC): OwnRelease<OidcApplication> =>
    gate.releaseOwn(realm, applicationOf(context));

  return {
    ttl: {
      AuthorizationCode: fromRelease(() => toSeconds(CODE_LIFETIME)),
      // It is made before anybody signs in, and buys nothing until it has a grant.
      DeviceCode: toSeconds(DEVICE_CODE_LIFETIME),
      AccessToken: (context, token) =>
        Math.min(
          tokenLifetime(userRelease(context)),
          tokenLifetime(apiRelease(context, token) ?? userRelease(context)),
        ),
      IdToken: fromRelease(tokenLifetime),
      RefreshToken: fromRelease((_, { oidc }) => Math.max(1, oidc.grant?.remainingTTL ?? 0)),
      ClientCredentials: (context) => tokenLifetime(ownRelease(context)),
    },
    findAccount: accountOf,
    async extraTokenClaims(context, token) {
      if (token.kind === 'ClientCredentials') {
        const { application } = ownRelease(context);
        const audience = token.resourceServer?.audience;
        await refusingAs('invalid_target', () => apis.governor(realm, application, audience));
        return notesOnClientToken(token);
      }
      const release = userRelease(context);
      if (!token.resourceServer) return undefined;
      const notes = notesOnUserToken(context, token, release);
      // An opaque token's claims would be stored, and grow stale.
      if (!isJwt(token)) return notes;
      const ofOpenId = context.oidc.grant?.getOIDCScope().split(' ') ?? [];
      const told =
        apiRelease(context, token) ?? askedPartOf(release, [...token.scopes, ...ofOpenId]);
      return { ...claimsOf(told), ...notes };
    },
  };
}

export function accountOf(context: KoaContextWithOIDC, sub: string): Account {
  return {
    accountId: sub,
    claims(use, scope) {
      const [release, scopes] = [userRelease(context), scope.split(' ')];
      if (!scopes.includes('openid')) return { sub };
      const named = hookStateOf(context).named?.[use === 'userinfo' ? use : 'id_token'];
      return { ...claimsOf(askedPartOf(release, scopes, named)), sub };
    },
  };
}

function userRelease(context: KoaContextWithOIDC): Release<OidcApplication> {
  const { release } = hookStateOf(context);
  if (release && release.application.id === context.oidc.client?.clientId) return release;
  throw new Error('a token was asked for without a pass of the outgoing gate');
}

/** The release to the application that governs the token's API, where one does. */
function apiRelease(
  context: KoaContextWithOIDC,
  { resourceServer }: AccessToken,
): Release | undefined {
  const audience = resourceServer?.audience ?? '';
  if (!governorOf(applicationOf(context), audience)) return undefined;
  const release = hookStateOf(context).apis?.get(audience);
  if (release) return release;
  throw new Error("a token was asked for without its API's pass of the outgoing gate");
}

function fromRelease(
  lifetime: (release: Release<OidcApplication>, context: KoaContextWithOIDC) => number,
): (context: KoaContextWithOIDC) => number {
  return (context) => lifetime(userRelease(context), context);
}

function tokenLifetime({ application }: { application: Application }): number {
  return toSeconds(application.tokenLifetime);
}

/** With no reserved member among them. */
export function claimsOf(release: Release): Record<string, unknown> {
  return jsonClaims(release.claims('oidc'), release.typing('oidc'));
}
