import { createHash } from 'node:crypto';
import { SignJWT } from 'jose';
import { toSeconds } from '../../base/text/time.js';
import { asJson, type ClaimType } from '../../claims/claim-types.js';
import type { Claims } from '../../claims/claims.js';
import type { Authentication } from '../../claims/identity.js';
import type { MethodTable } from '../../claims/methods.js';
import { jwsAlgorithm, type KeyPair } from '../../keys/key-pair.js';
import type { TokenDraft } from '../token-draft.js';
import type { EmailCheck } from '../verified-email.js';

/** Members that say something about the token itself. No claim may be released under one. */
export const RESERVED_MEMBERS: ReadonlySet<string> = new Set(
  'iss sub aud exp nbf iat jti auth_time nonce acr amr azp at_hash c_hash s_hash sid cnf act client_id scope events _claim_names _claim_sources __proto__'.split(
    ' ',
  ),
);

export interface Typing {
  /** By the claims' names in the token. */
  readonly types: ReadonlyMap<string, ClaimType>;
  /** Gives the `email_verified` that goes with `email`. */
  readonly isVerified?: EmailCheck;
}

export function writeJwt(
  draft: TokenDraft,
  typing: Typing,
  key: KeyPair,
  members: object,
): Promise<string> {
  // Microsoft's libraries find the key by this thumbprint. It secures nothing.
  const x5t = createHash('sha1').update(key.certificate.raw).digest('base64url');
  return new SignJWT({
    ...jsonClaims(draft.claims, typing),
    ...members,
    ...authenticationMembers(draft.methods, draft.authentication, draft.askedMethods),
  })
    .setProtectedHeader({ alg: jwsAlgorithm(key), typ: 'JWT', kid: key.id, x5t })
    .setJti(draft.id)
    .setIssuer(draft.issuer)
    .setSubject(draft.subject.value)
    .setAudience(draft.audience)
    .setIssuedAt(toSeconds(draft.issuedAt))
    .setNotBefore(toSeconds(draft.notBefore))
    .setExpirationTime(toSeconds(draft.expiresAt))
    .sign(key.privateKey);
}

export function jsonClaims(claims: Claims, { types, isVerified }: Typing): Record<string, unknown> {
  const members = Object.entries(claims)
    .filter(([name]) => !RESERVED_MEMBERS.has(name))
    .map(([name, values]) => [name, memberOf(name, values, types.get(name) ?? 'auto')] as const)
    .filter(([, member]) => member !== undefined);
  const addresses = [Object.fromEntries(members).email ?? []].flat();
  const verdict = isVerified &&
    addresses.length > 0 && {
      email_verified: addresses.every((one) => typeof one === 'string' && isVerified(one)),
    };
  return { ...verdict, ...Object.fromEntries(members) };
}

function memberOf(name: string, values: readonly string[], type: ClaimType): unknown {
  const [first = ''] = values;
  if (type === 'auto' && name.endsWith('_verified') && values.length === 1) return first === 'true';
  const member = asJson(type, values);
  // OpenID Connect Core 5.1.1. A directory has an address as text, and some IdPs a time in ISO 8601.
  if (type === 'json' && name === 'address')
    return typeof member === 'object' ? [member].flat()[0] : { formatted: first };
  if (type === 'number' && name === 'updated_at' && /^\d{4}-\d\d-\d\dT/.test(first))
    return toSeconds(Date.parse(first)) || undefined;
  return member;
}

export function authenticationMembers(
  methods: MethodTable,
  authentication: Authentication,
  askedMethods?: readonly string[],
): { auth_time?: number; acr: string; amr?: string[] } {
  return {
    auth_time: authentication.timeUnknown ? undefined : toSeconds(authentication.time),
    acr: methods.onWire(authentication, 'acr', askedMethods),
    amr: methods.amrOf(authentication),
  };
}
