import type {
  AccessToken,
  AdapterPayload,
  ClientCredentials,
  KoaContextWithOIDC,
} from 'oidc-provider';
import { z } from 'zod';
import { Refusal } from '../../../../base/errors/refusal.js';
import type { JsonObject } from '../../../../base/text/json.js';
import { orderedNow } from '../../../../base/time/instant.js';
import { authenticationMembers } from '../../../../sts/formats/jwt-writer.js';
import type { Release } from '../../../../sts/outgoing-gate.js';
import { parameter } from '../parameters.js';

// Nothing is stored for a JWT access token. What an opaque one has in its record, a JWT has in
// the member `crossrealm`, under our signature. None of it opens anything without the token.

const notes = z.object({
  /** Absent from a client's token about itself. */
  grant: z.string().optional(),
  /** The grant types that it has come by. */
  by: z.string().optional(),
  /** When a client's token was issued, in order with the endings of that same second. */
  since: z.number().optional(),
  /** The scopes with which it opens userinfo. */
  userinfo: z.string().optional(),
});

const members = z.object({
  jti: z.string(),
  sub: z.string(),
  client_id: z.string(),
  aud: z.string(),
  iat: z.number(),
  exp: z.number(),
  scope: z.string().optional(),
  cnf: z.object({ jkt: z.string() }).optional(),
  crossrealm: notes,
});

export function isJwt({ resourceServer }: AccessToken | ClientCredentials): boolean {
  return resourceServer?.accessTokenFormat === 'jwt';
}

export function notesOnClientToken(token: ClientCredentials): JsonObject | undefined {
  return isJwt(token) ? { crossrealm: { since: orderedNow() } } : undefined;
}

/** For a token that is meant for an API. */
export function notesOnUserToken(
  context: KoaContextWithOIDC,
  { grantId, gty }: AccessToken,
  release: Release,
): Record<string, unknown> {
  const crossrealm = { grant: grantId, by: gty, userinfo: userinfoScope(context) };
  return { ...signInBehind(context, release), crossrealm };
}

/** RFC 9470, 6: the sign-in that bought the token. A later step-up must not raise it. */
function signInBehind({ oidc }: KoaContextWithOIDC, { realm, identity }: Release): object {
  const { AuthorizationCode, RefreshToken, DeviceCode } = oidc.entities;
  const source = AuthorizationCode ?? RefreshToken ?? DeviceCode;
  if (!source?.acr) return authenticationMembers(realm.methods, identity.authentication);
  return { auth_time: source.authTime, acr: source.acr, amr: source.amr };
}

/** A client that asks for `openid` and an API's scope gets one access token, and takes it to both. */
function userinfoScope(context: KoaContextWithOIDC): string | undefined {
  const granted = context.oidc.grant?.getOIDCScope().split(' ') ?? [];
  const asked = parameter(context, 'scope')?.split(' ') ?? granted;
  const scopes = granted.filter((scope) => asked.includes(scope));
  return scopes.includes('openid') ? scopes.join(' ') : undefined;
}

export function notesOf({ extra }: AdapterPayload): z.output<typeof notes> {
  return notes.parse(extra?.crossrealm ?? {});
}

/** The record that a JWT access token would have, were it opaque. */
export function recordOf(signed: JsonObject): AdapterPayload {
  const { data } = members.safeParse(signed);
  if (!data)
    throw new Refusal('token_inactive', 'an earlier release issued it, and noted no grant in it');
  const { jti, sub, client_id: clientId, aud, iat, exp, scope, cnf } = data;
  const { grant: grantId, by: gty, since } = data.crossrealm;
  const common = { jti, clientId, aud, iat, exp, scope, jkt: cnf?.jkt, extra: signed };
  return grantId
    ? { ...common, kind: 'AccessToken', accountId: sub, grantId, gty }
    : { ...common, kind: 'ClientCredentials', since };
}
