import { z } from 'zod';
import { listOf, reporter, text } from '../../../../realms/schema/values.js';
import { scopeName } from '../asked-claims/scope-claims.js';

const api = z.strictObject({
  audience: text
    .refine((value) => URL.canParse(value) && !value.includes('#'), 'must be an absolute URI')
    .describe(
      "The API's `resource` name, and the audience of its access tokens. For an identifier of AD FS's that is no URI, `microsoft:identityserver:<identifier>`.",
    ),
  scopes: z.array(scopeName).default([]).describe('The scopes that the client may get there.'),
  tokenFormat: z
    .enum(['jwt', 'opaque'])
    .optional()
    .describe('An opaque token tells nothing, so the API must introspect it. Default: `jwt`.'),
});

const governedApi = api.extend({
  application: text
    .optional()
    .describe(
      "The id of the application that stands for the API, in any protocol. Its access policy must admit the user too, and its rules make the access token's claims.",
    ),
});

export const plainApis = z.array(api).default([]);

export const apiFields = {
  apis: z.array(governedApi).default([]).describe('The APIs for which it gets access tokens.'),
  introspects: listOf(text)
    .optional()
    .describe('It is the API with these audiences, and may ask about any access token for them.'),
};

const DEFAULT_GRANTS: ('authorization_code' | 'refresh_token')[] = [
  'authorization_code',
  'refresh_token',
];

/** Always the same list, by which `grantsOf` tells it from one that the file spells out. */
export const defaultGrants = (): typeof DEFAULT_GRANTS => DEFAULT_GRANTS;

interface Settings<Grant> {
  readonly introspects?: readonly string[];
  readonly replyUrls: readonly string[];
  readonly grants: Grant[];
}

/** An API with no reply URL signs nobody in, and so gets only the grants that it names. */
export function grantsOf<Grant>({ introspects, replyUrls, grants }: Settings<Grant>): Grant[] {
  return introspects && replyUrls.length === 0 && grants === DEFAULT_GRANTS ? [] : [...grants];
}

export function checkApiSettings(
  client: { readonly introspects?: readonly string[]; readonly isPublic: boolean },
  context: z.RefinementCtx,
): void {
  if (client.introspects && client.isPublic)
    reporter(context)(['introspects'], 'needs a clientSecret, or else jwks or workloads');
}
