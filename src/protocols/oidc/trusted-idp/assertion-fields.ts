import { z } from 'zod';
import { namedKey } from '../../../realms/schema/keys.js';
import { privateKey } from '../../../realms/schema/marks.js';
import { reporter, text } from '../../../realms/schema/values.js';

/** Settings for proving who we are to a provider by a signature, with no shared secret. */
export const assertionFields = {
  clientAuthentication: z
    .enum(['basic', 'post', 'private_key_jwt'])
    .optional()
    .describe(
      "How the secret is sent. `private_key_jwt` sends none, and signs with `clientKey` or else the realm's signing key.",
    ),
  clientKey: privateKey(namedKey)
    .optional()
    .describe("A key of its own for `private_key_jwt`. Only the realm's file can name one."),
  clientKeyId: text
    .optional()
    .describe('The `kid` by which the provider knows `clientKey`. Default: none is sent.'),
  assertionAudience: z
    .enum(['tokenUrl', 'issuer'])
    .optional()
    .describe('Whom a `private_key_jwt` assertion is addressed to. Default: `tokenUrl`.'),
};

type Settings = z.output<z.ZodObject<typeof assertionFields>> & {
  readonly clientSecret?: string;
  readonly secretKey?: object;
  readonly tokenUrl?: string;
};

export function signsAssertions({ clientAuthentication, clientKey }: Settings): boolean {
  return clientAuthentication === 'private_key_jwt' || clientKey !== undefined;
}

export function checkAssertionSettings(idp: Settings, context: z.RefinementCtx): void {
  const report = reporter(context);
  if (idp.clientKeyId && !idp.clientKey)
    report(['clientKeyId'], 'has no effect without clientKey; remove it');
  if (!signsAssertions(idp)) {
    if (idp.assertionAudience)
      report(['assertionAudience'], 'has no effect without private_key_jwt; remove it');
    return;
  }
  if ((idp.clientAuthentication ?? 'private_key_jwt') !== 'private_key_jwt')
    report(['clientAuthentication'], 'must be private_key_jwt beside clientKey');
  // Or an edit could have an assertion for one provider sent to any address.
  if (idp.assertionAudience === 'issuer' && idp.tokenUrl)
    report(['assertionAudience'], 'can be issuer only where discovery names the token endpoint');
  for (const name of ['clientSecret', 'secretKey'] as const)
    if (idp[name]) report([name], 'has no effect with private_key_jwt; remove one');
}
