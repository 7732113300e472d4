import { errors, type ResourceServer, type TokenEndpointGrantContext } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import { toSeconds } from '../../../base/text/time.js';
import { broughtByAnother } from '../../../claims/identity.js';
import type { Realm } from '../../../realms/realm.js';
import { newIdInGroup } from '../../../standing/holdings.js';
import { tokenCaller } from '../../../token-requests/callers.js';
import type { OidcApplication } from '../settings.js';
import { hookStateOf } from './hook-state.js';
import { checkDpopReplay, resolveRequestedResources, validateDpop } from './library-internals.js';
import { refusingAs } from './oauth-errors.js';
import { atTokenEndpoint, decodeToken, requiredParameter } from './parameters.js';
import { openIdScopes } from './scopes.js';
import type { Services } from './services.js';

export const BEARER_PARAMETERS = ['assertion', 'scope', 'resource'];

/** RFC 7522 and 7523: a token that is addressed to the realm buys the client's own access token. */
export async function bearerGrant(
  context: TokenEndpointGrantContext,
  realm: Realm,
  application: OidcApplication,
  type: 'saml2.0' | 'jwt',
  { presented, gate, grants, apis }: Services,
): Promise<object> {
  const { provider, client } = context.oidc;
  const assertion = requiredParameter(context, 'assertion');
  // First, so that a wrong resource does not use the assertion up.
  const [api, another] = await resolveRequestedResources(provider, context);
  if (another) throw new errors.InvalidTarget('a token is for one resource');
  const scope = grantedScope(context, api);
  const proof = await validateDpop(provider, context);
  await checkDpopReplay(provider, context, proof, application.id);

  return refusingAs('invalid_grant', async () => {
    const standing = await presented.standingOf(realm, await decodeToken(assertion, type), {
      ...atTokenEndpoint(realm),
      strictConfirmation: type === 'saml2.0',
      isReusable: false,
    });
    // It must be a credential: a bearer token, and not some application's.
    tokenCaller(standing);
    // A public client runs where the user is.
    const user = application.isPublic ? standing.identity : broughtByAnother(standing.identity);
    const release = await gate.release(realm, application, user);
    const ofApis = await apis.of(release, api && [api.identifier()]);
    const lifetimes = [release, ...ofApis.values()].map((one) => one.application.tokenLifetime);
    const now = Date.now();
    const exp = toSeconds(Math.min(now + Math.min(...lifetimes), standing.expiresAt));
    const expiresIn = exp - toSeconds(now);
    if (expiresIn < 1) throw new Refusal('token_expired', 'the assertion has no time left');

    Object.assign(hookStateOf(context), { release, apis: ofApis });
    const accountId = release.subject;
    const grant = {
      accountId,
      clientId: application.id,
      jti: newIdInGroup(application.id),
      exp,
      ...(api ? { resources: { [api.identifier()]: scope } } : { openid: { scope } }),
    };
    await grants.createFromToken(release, standing, grant);
    const token = new provider.AccessToken({
      accountId,
      client,
      grantId: grant.jti,
      gty: requiredParameter(context, 'grant_type'),
      resourceServer: api,
      scope,
    });
    Object.assign(token, { exp, expiresIn, jkt: proof?.thumbprint });
    return {
      access_token: await token.save(),
      token_type: token.tokenType,
      expires_in: expiresIn,
      scope: scope || undefined,
    };
  });
}

/** With no API, the token is for userinfo. There is never a refresh token to go offline with. */
function grantedScope(context: TokenEndpointGrantContext, api: ResourceServer | undefined): string {
  const scopes = api
    ? api.scope.split(' ').filter((one) => context.oidc.requestParamScopes.has(one))
    : ['openid', ...openIdScopes(context)].filter((one) => one !== 'offline_access');
  return [...new Set(scopes)].join(' ');
}
