import type { KeyObject } from 'node:crypto';
import { z } from 'zod';
import { isSafeUrl } from '../../../../base/http/addresses.js';
import { checkKeyStrength } from '../../../../base/xml/algorithms.js';
import { RealmFolder } from '../../../../realms/realm-folder.js';
import { fileOrUrl, isUrl } from '../../../../realms/schema/file-or-url.js';
import { secret } from '../../../../realms/schema/marks.js';
import { attempt, flag, listOf, reporter, text } from '../../../../realms/schema/values.js';
import { checkOverlap, overlapFields } from './client-secrets.js';
import { readPublicKeys } from '../../../../metadata/public-keys.js';

/** Public keys, or the address of a key set. */
export type KeySource = readonly KeyObject[] | string;

function keySourceAt(location: string): KeySource {
  if (isUrl(location)) return location;
  const keys = readPublicKeys(RealmFolder.current.read(location));
  for (const key of keys) checkKeyStrength(key, false);
  return keys;
}

const keySource = fileOrUrl.transform(
  attempt(keySourceAt, 'give a JSON Web Key Set, a public key in PEM or a certificate'),
);

const workload = z
  .strictObject({
    issuer: text.describe("The token's `iss`, exactly."),
    subject: text.describe("The token's `sub`, exactly."),
    audience: text.optional().describe("The token's `aud`. Default: the realm's OpenID issuer."),
    jwks: keySource
      .optional()
      .describe("The issuer's public keys: a file or a URL. Default: by its discovery document."),
    singleUse: flag
      .default(false)
      .describe('Take each token once. For an issuer that makes one on demand, as CI systems do.'),
  })
  .refine(({ issuer, jwks }) => jwks !== undefined || isSafeUrl(issuer), {
    path: ['jwks'],
    message: 'is missing, and the issuer is no https URL at which to discover it; add it',
  });

export type Workload = z.output<typeof workload>;

/** How a client proves who it is. Any one of the ways that it has will do. */
export const proofFields = {
  // RFC 6749, A.2
  clientSecret: secret(text)
    .regex(/^[\x20-\x7e]*$/, 'may hold printable ASCII only')
    .optional()
    .describe(
      'The secret, or its hash. With no secret, `jwks` or `workloads`, it is a public client, which must use PKCE.',
    ),
  ...overlapFields,
  jwks: keySource
    .optional()
    .describe(
      'Its public keys, for `private_key_jwt` and signed requests: a URL, or a file with a key set or a certificate.',
    ),
  reusableAssertions: flag
    .default(false)
    .describe('Take the same client assertion again until it expires. Default: each works once.'),
  workloads: listOf(workload)
    .optional()
    .describe("Other issuers' tokens that stand for it, such as a Kubernetes service account's."),
};

type Proofs = z.output<z.ZodObject<typeof proofFields>>;

export function isConfidential({ clientSecret, jwks, workloads }: Proofs): boolean {
  return Boolean(clientSecret ?? jwks ?? workloads);
}

export function checkProofs(client: Proofs, context: z.RefinementCtx): void {
  checkOverlap(client, context);
  if (client.reusableAssertions && !client.jwks)
    reporter(context)(['reusableAssertions'], 'has no effect without jwks; remove it');
}
