import { createPublicKey, type KeyObject } from 'node:crypto';
import { z } from 'zod';
import { mismatch } from '../base/errors/refusal.js';
import { isSafeUrl } from '../base/http/addresses.js';
import { decodeText } from '../base/text/decode.js';
import { parseJson } from '../base/text/json.js';

// What issuers and clients publish as JSON: discovery documents and key sets.

export const endpoint = z.string().refine(isSafeUrl, 'it is not an https URL');

/** An optional member that is null or unusable counts as absent. */
export const ifUsable = <T>(member: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> =>
  member.optional().catch(undefined).optional();

const keySet = z.object({
  keys: z.array(ifUsable(z.looseObject({ kty: z.string(), use: z.string().nullish() }))),
});

export const discoveryUrl = (issuer: string): string =>
  `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;

export function readDiscovery<T extends { issuer: string }>(
  bytes: Buffer,
  issuer: string,
  schema: z.ZodType<T>,
): T {
  const document = readJson(bytes, schema);
  // OpenID Connect Discovery 4.3
  if (document.issuer === issuer) return document;
  throw mismatch('metadata_invalid', 'issuer', issuer, document.issuer);
}

export function signingKeys(bytes: Buffer): KeyObject[] {
  const keys = readJson(bytes, keySet)
    .keys.filter((key) => key !== undefined)
    .filter(({ kty, use }) => (use ?? 'sig') === 'sig' && ['RSA', 'EC', 'OKP'].includes(kty))
    .flatMap((key) => {
      try {
        return [createPublicKey({ key, format: 'jwk' })];
      } catch {
        // RFC 7517, 5: a key that cannot be used is ignored.
        return [];
      }
    });
  if (keys.length === 0) throw new Error('it holds no RSA, EC or OKP signing key');
  return keys;
}

function readJson<T>(bytes: Buffer, schema: z.ZodType<T>): T {
  const { data, error } = schema.safeParse(parseJson(decodeText(bytes)));
  if (!error) return data;
  const [issue] = error.issues;
  throw new Error(
    issue?.path.length ? `${issue.path.join('.')}: ${issue.message}` : 'it is not a JSON object',
  );
}
