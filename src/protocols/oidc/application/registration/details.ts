import type { KeyObject } from 'node:crypto';
import { z } from 'zod';
import { explain, Refusal } from '../../../../base/errors/refusal.js';
import { isSafeUrl } from '../../../../base/http/addresses.js';
import { isPlainlyPrivate } from '../../../../base/http/public-address.js';
import type { JsonObject } from '../../../../base/text/json.js';
import { checkKeyStrength } from '../../../../base/xml/algorithms.js';
import type { ClientDetails } from '../../../../peers/registered/registration.js';
import { reporter } from '../../../../realms/schema/values.js';
import { readPublicKeys } from '../../../../metadata/public-keys.js';
import { replyUrl } from '../reply-urls.js';

const MAX_NAME_LENGTH = 80;
const MAX_ADDRESSES = 20;
const MAX_ADDRESS_LENGTH = 1024;
export const MAX_KEYS = 10;

/** Each needs a user. Any other that is asked for is left out, as RFC 7591, 2 allows. */
const GRANTS = ['authorization_code', 'refresh_token'];

const PROOFS = {
  none: 'nothing',
  client_secret_basic: 'secret',
  client_secret_post: 'secret',
  private_key_jwt: 'keys',
} as const;

type Method = keyof typeof PROOFS;

export const proofOf = (details: ClientDetails): (typeof PROOFS)[Method] =>
  PROOFS[details.token_endpoint_auth_method as Method];

/** On one line, with nothing that is unseen, turns text around or piles up over its neighbours. */
function plainName(name: string): string | undefined {
  const seen = name
    .replace(/\s+/g, ' ')
    .replace(/\p{C}/gu, '')
    .replace(/(\p{M}{3})\p{M}+/gu, '$1');
  return Array.from(seen).slice(0, MAX_NAME_LENGTH).join('').trim() || undefined;
}

const addresses = z.array(replyUrl.max(MAX_ADDRESS_LENGTH)).max(MAX_ADDRESSES);

const calledUrl = z
  .string()
  .max(MAX_ADDRESS_LENGTH)
  .refine(
    (url) => isSafeUrl(url) && !isPlainlyPrivate(new URL(url)),
    'must be an https URL at a public address',
  );

const holding = (needed: string): z.ZodArray<z.ZodString> =>
  z
    .array(z.string())
    .refine(
      (all) => all.includes(needed),
      `must hold ${needed}: a registered client acts for a user`,
    );

export function keysIn(jwks: object): KeyObject[] {
  const keys = readPublicKeys(Buffer.from(JSON.stringify(jwks)));
  for (const key of keys) checkKeyStrength(key, false);
  return keys;
}

const keySet = z
  .object({ keys: z.array(z.unknown()).max(MAX_KEYS) })
  .superRefine((jwks, context) => {
    try {
      keysIn(jwks);
    } catch (error) {
      reporter(context)([], `cannot be used: ${explain(error)}`);
    }
  });

/** A member that is not named here is dropped. */
const common = z.object({
  redirect_uris: addresses.min(1),
  client_name: z.string().transform(plainName).optional().catch(undefined),
  grant_types: holding('authorization_code')
    .transform((asked) => GRANTS.filter((one) => asked.includes(one)))
    .default(['authorization_code']),
  response_types: holding('code').optional(),
  token_endpoint_auth_method: z.enum(Object.keys(PROOFS)).default('client_secret_basic'),
  post_logout_redirect_uris: addresses.optional(),
  backchannel_logout_uri: calledUrl.optional(),
  dpop_bound_access_tokens: z.boolean().optional(),
  require_pushed_authorization_requests: z.boolean().optional(),
});

const withKeys = common
  .extend({ jwks: keySet.optional(), jwks_uri: calledUrl.optional() })
  .refine(({ jwks, jwks_uri }) => !jwks !== !jwks_uri, {
    path: ['jwks'],
    message: 'or else jwks_uri is needed for private_key_jwt, and not both',
  });

/** The refusal's detail starts with the member at fault. */
export function readDetails(sent: JsonObject): ClientDetails {
  const present = Object.entries(sent).filter(([, value]) => value !== null && value !== '');
  const schema = sent.token_endpoint_auth_method === 'private_key_jwt' ? withKeys : common;
  const { data, error } = schema.safeParse(Object.fromEntries(present));
  if (error) throw invalid(error.issues[0]!.path.join('.'), error.issues[0]!.message);
  const { response_types: _onlyCode, ...details } = data;
  return details;
}

export function invalid(member: string, fault: string): Refusal {
  return new Refusal('registration_invalid', `${member}: ${fault}`);
}
