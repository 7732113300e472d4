import type { KeyObject } from 'node:crypto';
import { z } from 'zod';
import { readPrivateKey } from '../../../keys/private-key.js';
import { RealmFolder } from '../../../realms/realm-folder.js';
import { destination, privateKey, secret } from '../../../realms/schema/marks.js';
import { domain } from '../../../realms/schema/trusted-idp.js';
import { attempt, fileName, flag, listOf, reporter, text } from '../../../realms/schema/values.js';
import { HMAC_ALGORITHMS, PUBLIC_KEY_ALGORITHMS } from '../../../sts/formats/jwt-reader.js';

const tenant = text
  .regex(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i, "must be a tenant's id, which is a GUID")
  .transform((id) => id.toLowerCase());

function readSecretKey(bytes: Buffer): KeyObject {
  const key = readPrivateKey(bytes);
  if (key.asymmetricKeyDetails?.namedCurve !== 'prime256v1')
    throw new Error('it must be an EC key on the curve P-256');
  return key;
}

const signingKey = z
  .strictObject({
    team: text.describe("The secret's issuer."),
    keyId: text.describe("The key's id there."),
    key: secret(text)
      .transform(attempt((pem) => readSecretKey(Buffer.from(pem))))
      .optional()
      .describe('The private P-256 key, in PEM: the text of a `.p8` file.'),
    file: fileName
      .transform(attempt((name) => readSecretKey(RealmFolder.current.readOperators(name))))
      .optional()
      .describe("Or a file with that key. Only the realm's file can name one."),
  })
  .transform(({ team, keyId, key, file }, context) => {
    if (key && file) reporter(context)(['file'], 'has no effect with key; remove one');
    if (!key && !file) reporter(context)(['key'], 'is missing; add it, or file');
    return { team, keyId, key: key ?? file ?? z.NEVER };
  });

/** Settings for providers that depart from OpenID Connect, or add to it. */
export const dialectFields = {
  issuerAliases: listOf(text).optional().describe('Other spellings of the issuer in its tokens.'),
  tenants: destination(listOf(tenant))
    .optional()
    .describe("The ID token's `tid` must be one of these. It fills `{tenantid}` in the issuer."),
  hostedDomains: listOf(domain).optional().describe("The ID token's `hd` must be one of these."),
  responseMode: z
    .enum(['query', 'form_post'])
    .optional()
    .describe('How it is asked to send its reply. Default: its own choice.'),
  sendResource: flag
    .default(false)
    .describe('Send the client id as `resource`, unless `parameters` names another.'),
  methodParameter: z
    .enum(['acr_values', 'amr_values'])
    .default('acr_values')
    .describe('How it is asked for a method. `amr_values` takes one name from `methods`.'),
  requestAuthTime: flag
    .default(false)
    .describe('With a demand for freshness, also ask for `auth_time` by the `claims` parameter.'),
  idTokenAlgorithm: z
    .enum([...PUBLIC_KEY_ALGORITHMS, ...HMAC_ALGORITHMS])
    .optional()
    .describe('The only one for its ID and logout tokens. Default: any with a public key.'),
  nameFromReply: flag
    .default(false)
    .describe("Take the user's name, and nothing else, from the reply's unsigned `user` field."),
  secretKey: privateKey(signingKey)
    .optional()
    .describe('In the place of `clientSecret`: a key with which to sign one, as an ES256 JWT.'),
};
