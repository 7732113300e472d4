import { type ParsedUrlQueryInput, stringify } from 'node:querystring';
import type { KoaContextWithOIDC, UnknownObject } from 'oidc-provider';
import { Refusal } from '../../../../base/errors/refusal.js';
import { applicationOf, type Arrival, hookStateOf } from '../hook-state.js';
import { OAuthRefusal } from '../oauth-errors.js';
import { checkedForm } from '../parameter-limits.js';

/** The provider calls this for each request object. It stores a pushed form as an unsigned one. */
export function noteRequestObject(
  context: KoaContextWithOIDC,
  { scope }: UnknownObject,
  { alg }: UnknownObject,
): void {
  const state = hookStateOf(context);
  const pushedId = context.oidc.entities.PushedAuthorizationRequest?.jti;
  state.arrival = { pushedId, isSigned: alg !== 'none' };
  state.scopeInObject = typeof scope === 'string' ? scope : '';
}

/** The scopes of a request, before the provider has taken any out. */
export function scopesAsSent(context: KoaContextWithOIDC): string[] {
  const scope = hookStateOf(context).scopeInObject ?? (context.oidc.body ?? context.query).scope;
  return typeof scope === 'string' ? scope.split(' ').filter(Boolean) : [];
}

/** The provider's own check would refuse the plain query in which a request comes back from the flow. */
export function checkArrival(context: KoaContextWithOIDC): void {
  const { id, requirePushedRequests, requireSignedRequests } = applicationOf(context);
  const { arrival } = hookStateOf(context);
  if (arrival) checkedForm({ ...context.oidc.params });
  const missing = (what: string): Error =>
    new OAuthRefusal('invalid_request', new Refusal('request_unprotected', `${id} must ${what}`));
  if (requireSignedRequests && !arrival?.isSigned) throw missing('sign its requests');
  if (requirePushedRequests && context.oidc.route === 'authorization' && !arrival?.pushedId)
    throw missing('push its requests');
}

/** A sign-in may outlast a pushed request or a request object, so the flow keeps what was in it. */
export function plainQueryOf(context: KoaContextWithOIDC): string {
  if (!hookStateOf(context).arrival) return context.querystring;
  const params = { ...context.oidc.params, scope: scopesAsSent(context).join(' ') };
  const present = Object.entries(params).filter(([, value]) => value);
  return stringify(Object.fromEntries(present) as ParsedUrlQueryInput);
}

export function describeArrival({ pushedId, isSigned }: Arrival): string[] {
  return [...(pushedId ? ['a pushed request'] : []), ...(isSigned ? ['a signed request'] : [])];
}

/** The provider spends only a pushed request that it answers at once. */
export async function closePushedRequest(context: KoaContextWithOIDC): Promise<void> {
  const { entities, provider } = context.oidc;
  const pushedId = hookStateOf(context).arrival?.pushedId;
  if (pushedId && !entities.PushedAuthorizationRequest)
    await provider.PushedAuthorizationRequest.adapter.destroy(pushedId);
}
