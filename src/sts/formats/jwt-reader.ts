import type { KeyObject } from 'node:crypto';
import { compactVerify, decodeJwt, decodeProtectedHeader, type JWTPayload } from 'jose';
import { z } from 'zod';
import { explain, mismatch, Refusal } from '../../base/errors/refusal.js';
import type { JsonObject } from '../../base/text/json.js';
import { digest } from '../../base/text/secrets.js';
import { SECOND } from '../../base/text/time.js';
import { checkKeyStrength } from '../../base/xml/algorithms.js';
import type { Trust } from '../../base/xml/verify.js';
import { type Claims, claimsFromJson } from '../../claims/claims.js';
import { BUILT_IN, methodFromAmr, methodNamed } from '../../claims/methods.js';
import { nestedClaims } from '../../claims/nested-claims.js';
import type { Token } from '../token.js';

const withHashes = (kind: string): string[] => [256, 384, 512].map((bits) => kind + bits);

export const PUBLIC_KEY_ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap(withHashes),
  'EdDSA',
  'Ed25519',
];
export const HMAC_ALGORITHMS = withHashes('HS');

export interface JwtTrust extends Trust {
  /** Default: those with a public key. */
  readonly algorithms?: readonly string[];
  /** The only key for HMAC: a public key must never serve as a shared secret. */
  readonly secret?: KeyObject;
}

const instant = z
  .number()
  .min(0)
  .max(1e11)
  .transform((seconds) => seconds * SECOND);

const strings = z.union([z.string().transform((one) => [one]), z.array(z.string())]);

const members = z.object({
  iss: z.string(),
  sub: z.string().optional(),
  aud: strings.optional(),
  iat: instant,
  nbf: instant.optional(),
  exp: instant.optional(),
  jti: z.string().optional(),
  nonce: z.string().optional(),
  auth_time: instant.optional(),
  acr: z.string().optional(),
  amr: strings.optional(),
  sid: z.string().optional(),
  cnf: z.unknown().optional(),
});

const envelope = members.pick({ iss: true, aud: true, nbf: true, exp: true });

const membersOf = (payload: JWTPayload): z.output<typeof members> => parsed(members, payload);

/** OpenID Connect Core 5.3.2 tells issuers to leave a member out, where many write null. */
function parsed<T>(schema: z.ZodType<T>, payload: JWTPayload): T {
  const present = Object.entries(payload).filter(([, value]) => value !== null);
  const { data, error } = schema.safeParse(Object.fromEntries(present));
  if (error) {
    throw new Refusal(
      'message_malformed',
      `the JWT's ${error.issues[0]?.path.join('.')} is missing or wrong`,
    );
  }
  return data;
}

export function issuerOfJwt(jwt: string): string {
  return membersOf(decoded(() => decodeJwt(jwt))).iss;
}

export function typeOfJwt(jwt: string): string | undefined {
  return decoded(() => decodeProtectedHeader(jwt)).typ;
}

export function readJwt(jwt: string): Token {
  const payload = decoded((): JWTPayload => decodeJwt(jwt));
  const data = membersOf(payload);
  return {
    type: 'jwt',
    // Not of the whole token: anyone can make a second ECDSA signature from a first.
    id: data.jti ?? digest(JSON.stringify(payload)),
    issuer: data.iss,
    issuedAt: data.iat,
    notBefore: data.nbf,
    expiresAt: data.exp,
    audienceRestrictions: data.aud ? [data.aud] : [],
    unknownConditions: [],
    confirmations: [{ isBearer: data.cnf === undefined, inResponseTo: data.nonce }],
    subject: data.sub === undefined ? undefined : { value: data.sub },
    claims: claimsFromJson(payload),
    nestedClaims: nestedClaims(payload),
    algorithm: algorithmOf(jwt),
    method: methodOf(data.acr && methodNamed(data.acr), methodFromAmr(data.amr ?? [])),
    wireMethod: data.acr,
    authenticatedAt: data.auth_time,
    sessionIndexes: data.sid ? [data.sid] : [],
  };
}

/** A JWT that holds claims, and is no token: it need not say when it was made or expires. */
export function readJwtProfile(jwt: string): Pick<
  Token,
  'issuer' | 'audienceRestrictions' | 'notBefore' | 'expiresAt'
> & {
  profile: JsonObject;
} {
  const profile = decoded((): JWTPayload => decodeJwt(jwt));
  const { iss: issuer, aud, nbf: notBefore, exp: expiresAt } = parsed(envelope, profile);
  return { issuer, audienceRestrictions: aud ? [aud] : [], notBefore, expiresAt, profile };
}

/** The members of any JWT, even one that lacks what `readJwt` asks of a token. */
export function readJwtClaims(jwt: string): Claims {
  return claimsFromJson(decoded(() => decodeJwt(jwt)));
}

function methodOf(byAcr: string | undefined, byAmr: string | undefined): string | undefined {
  return byAcr && BUILT_IN.has(byAcr) ? byAcr : (byAmr ?? byAcr);
}

/** Has jose check the signature against each trusted key. The header's own keys are ignored. */
export async function verifyJwt(jwt: string, trust: JwtTrust): Promise<void> {
  const { algorithms = PUBLIC_KEY_ALGORITHMS, secret } = trust;
  const alg = algorithmOf(jwt);
  if (alg === 'none') throw new Refusal('signature_missing', 'the JWT is not signed');
  if (!algorithms.includes(alg))
    throw mismatch('algorithm_unsupported', 'JWT algorithm', algorithms, alg);
  const keys = HMAC_ALGORITHMS.includes(alg) ? [secret ?? []].flat() : await trust.keys(() => []);
  for (const key of keys) {
    if (await isSignedBy(jwt, key, alg)) return checkKeyStrength(key, trust.allowLegacy);
  }
  throw new Refusal(
    'signature_untrusted',
    `none of ${keys.length} trusted keys signed this JWT as it is`,
  );
}

function algorithmOf(jwt: string): string {
  return decoded(() => decodeProtectedHeader(jwt)).alg ?? 'none';
}

function isSignedBy(jwt: string, key: KeyObject, algorithm: string): Promise<boolean> {
  return compactVerify(jwt, key, { algorithms: [algorithm] }).then(
    // RFC 7797's unencoded payload would be signed as other bytes than we read.
    ({ protectedHeader }) => protectedHeader.b64 !== false,
    () => false,
  );
}

function decoded<T>(decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw new Refusal('message_malformed', `this is not a JWT: ${explain(error)}`);
  }
}
