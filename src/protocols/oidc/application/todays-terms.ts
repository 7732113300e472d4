import type { AdapterPayload } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import { toSeconds } from '../../../base/text/time.js';
import type { Release } from '../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../settings.js';
import { GRANT_TYPES } from './clients.js';
import { isRegistered } from './reply-urls.js';
import { OFFLINE_ACCESS } from './scopes.js';

/** Beyond the provider's tolerance for clocks. A token that was not found could not be revoked. */
const LONG_AGO = 1;

/** A code or a token, to expire when today's settings would have it expire. */
export function tokenToday(application: OidcApplication, token: AdapterPayload): AdapterPayload {
  const end = mayHave(application, token) ? endOf(application, token) : LONG_AGO;
  if (end >= (token.exp ?? Infinity)) return token;
  return { ...token, exp: end > toSeconds(Date.now()) ? end : LONG_AGO };
}

/** Whether the client may go on without a session, by a grant that it got for that. */
export function mayStayOffline(
  { grants, offlineAccess }: OidcApplication,
  wasPrompted = true,
): boolean {
  if (!grants.includes('refresh_token')) return false;
  return offlineAccess === 'always' || (offlineAccess === 'prompted' && wasPrompted);
}

/** A grant with `offline_access`, as much of it as the client may have today. */
export function offlineGrantToday(
  { offlineLifetime }: OidcApplication,
  grant: AdapterPayload,
  isStillOffline: boolean,
): AdapterPayload {
  const { iat = 0, exp = Infinity } = grant;
  const { scope = '' } = (grant.openid ?? {}) as { scope?: string };
  const scopes = scope.split(' ').filter((one) => isStillOffline || one !== OFFLINE_ACCESS);
  const end = Math.min(exp, iat + toSeconds(offlineLifetime));
  return { ...grant, exp: end, openid: { scope: scopes.join(' ') } };
}

/** The tokens of one grant all have one `sub` (OpenID Connect Core 12.2), so a new name ends it. */
export function checkStillFits(
  { exp = Infinity, accountId }: AdapterPayload,
  today: Release,
): void {
  if (exp <= toSeconds(Date.now())) throw new Refusal('login_required', 'the grant has expired');
  if (accountId !== today.subject)
    throw new Refusal('login_required', `${accountId} is no longer the user's name at the client`);
}

/** Whether the client still has the API that a token is for, with each of the token's scopes. */
export function mayCall({ apis }: OidcApplication, { aud, scope }: AdapterPayload): boolean {
  if (!aud) return true;
  const api = apis.find(({ audience }) => audience === String(aud));
  return api !== undefined && (!scope || scope.split(' ').every((one) => api.scopes.includes(one)));
}

function mayHave(application: OidcApplication, token: AdapterPayload): boolean {
  const { grants, responseTypes } = application;
  const answersWith = (part: string): boolean =>
    responseTypes.some((type) => type.split(' ').includes(part));
  if (token.kind === 'AuthorizationCode')
    return answersWith('code') && isRegistered(application, token.redirectUri ?? '');
  if (lacksBinding(application, token) || !mayCall(application, token)) return false;
  if (token.kind === 'RefreshToken' && !grants.includes('refresh_token')) return false;
  if (token.kind === 'ClientCredentials') return grants.includes('client_credentials');
  // The provider notes each grant type that a token has come by: its own by their short names.
  return (token.gty?.split(' ') ?? []).every((type) =>
    type === 'implicit'
      ? answersWith('token')
      : grants.some((one) => one === type || GRANT_TYPES[one] === type),
  );
}

/** RFC 9449, 5: a confidential client's refresh token is bound by its authentication. */
function lacksBinding({ dpop, isPublic }: OidcApplication, { kind, jkt }: AdapterPayload): boolean {
  const isBindable = kind === 'RefreshToken' ? isPublic : isAccessToken(kind);
  return dpop === 'required' && isBindable && !jkt;
}

const isAccessToken = (kind?: string): boolean =>
  kind === 'AccessToken' || kind === 'ClientCredentials';

/** A refresh token lasts as long as its grant, and no setting says how long a code does. */
function endOf({ tokenLifetime }: OidcApplication, { kind, iat = 0 }: AdapterPayload): number {
  return isAccessToken(kind) ? iat + toSeconds(tokenLifetime) : Infinity;
}
