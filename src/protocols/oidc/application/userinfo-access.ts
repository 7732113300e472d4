import Provider, { type AccessToken, type Adapter } from 'oidc-provider';
import { toSeconds } from '../../../base/text/time.js';
import { parameter } from './parameters.js';

/**
 * A client that asks for `openid` and an API's scope gets one access token, a JWT for the API, and
 * takes it to userinfo too. So it is stored like an opaque one, and opens userinfo while its grant
 * does. The API learns no more there than the JWT has told it.
 */
export function openUserinfoTo(
  accessTokens: Adapter,
): (token: AccessToken, text: string) => Promise<void> {
  return async ({ resourceServer, accountId, clientId, grantId, expiration, gty, jkt }, text) => {
    const context = Provider.ctx;
    if (!resourceServer || !context?.oidc.grant) return;
    const granted = context.oidc.grant.getOIDCScope().split(' ');
    const asked = parameter(context, 'scope')?.split(' ') ?? granted;
    const scopes = granted.filter((scope) => asked.includes(scope));
    if (!scopes.includes('openid')) return;
    const iat = toSeconds(Date.now());
    const payload = {
      kind: 'AccessToken',
      accountId,
      clientId,
      grantId,
      gty,
      jkt,
      scope: scopes.join(' '),
    };
    await accessTokens.upsert(text, { ...payload, iat, exp: iat + expiration }, expiration);
  };
}
