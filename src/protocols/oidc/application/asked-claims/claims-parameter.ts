import type { KoaContextWithOIDC } from 'oidc-provider';
import { z } from 'zod';
import { Refusal } from '../../../../base/errors/refusal.js';
import { jsonObject } from '../../../../base/text/json.js';
import { OAuthRefusal } from '../oauth-errors.js';
import { parameter } from '../parameters.js';
import type { NamedClaims } from './asked-part.js';

const MAX_NAMES = 64;

const oneValue = z.object({
  essential: z.boolean().optional(),
  value: z.string().optional(),
  values: z.array(z.string()).optional(),
});

/** Other members are for other servers: MSAL, for one, sends `access_token`. */
const request = z.object({
  id_token: z.looseObject({ acr: oneValue.nullish(), sub: oneValue.nullish() }).nullish(),
  userinfo: z.looseObject({}).nullish(),
});

export interface ClaimsRequest {
  readonly names: NamedClaims;
  /** The `acr` must be one of these. */
  readonly essentialMethods?: readonly string[];
  readonly subject?: string;
}

/** OpenID Connect Core 5.5. The provider's own reading refuses too much, and knows no claim of ours. */
export function claimsRequestOf(context: KoaContextWithOIDC): ClaimsRequest | undefined {
  const text = parameter(context, 'claims');
  if (text === undefined) return undefined;
  const { data, error } = request.safeParse(jsonObject(text));
  if (error)
    throw malformed(`${['claims', ...(error.issues[0]?.path ?? [])].join('.')} is malformed`);

  const { id_token: idToken, userinfo } = data;
  const names = { id_token: Object.keys(idToken ?? {}), userinfo: Object.keys(userinfo ?? {}) };
  if (names.id_token.length + names.userinfo.length > MAX_NAMES)
    throw malformed(`claims names more than ${MAX_NAMES} claims`);
  const { essential, value = [], values = [] } = idToken?.acr ?? {};
  const methods = essential ? [value, values].flat() : [];
  return {
    names,
    essentialMethods: methods.length > 0 ? methods : undefined,
    subject: idToken?.sub?.value,
  };
}

function malformed(detail: string): Error {
  return new OAuthRefusal('invalid_request', new Refusal('request_invalid', detail));
}
