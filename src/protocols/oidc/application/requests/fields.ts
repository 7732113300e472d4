import { z } from 'zod';
import { flag, reporter } from '../../../../realms/schema/values.js';

export const requestFields = {
  requirePushedRequests: flag
    .default(false)
    .describe('It must push each authorization request (PAR) before it sends the user.'),
  requireSignedRequests: flag
    .default(false)
    .describe('Each authorization request must be a JWT that a key in `jwks` has signed.'),
  dpop: z
    .enum(['optional', 'required'])
    .optional()
    .describe('Bind its tokens to the key of its DPoP proof. Default: proofs are ignored.'),
};

type Settings = z.output<z.ZodObject<typeof requestFields>> & {
  readonly jwks?: unknown;
  readonly grants: readonly string[];
  readonly responseTypes: readonly string[];
};

export function checkRequestSettings(client: Settings, context: z.RefinementCtx): void {
  const report = reporter(context);
  if (client.requireSignedRequests && !client.jwks)
    report(['jwks'], 'is missing; requireSignedRequests needs the keys of the client');
  const noEffect = 'has no effect on a client that sends no user to sign in';
  if (client.responseTypes.length === 0) {
    if (client.requirePushedRequests) report(['requirePushedRequests'], noEffect);
    if (client.requireSignedRequests && !client.grants.includes('device_code'))
      report(['requireSignedRequests'], noEffect);
  }
  const getsBindable = client.grants.some((grant) => grant !== 'token_exchange');
  if (client.dpop && !getsBindable)
    return report(['dpop'], "has no effect here; set it on the clients that get an API's tokens");
  if (client.dpop !== 'required') return;
  if (client.responseTypes.some((type) => type.split(' ').includes('token')))
    report(
      ['dpop'],
      'cannot be required where responseTypes hands out an access token with no proof',
    );
  if (client.grants.includes('token_exchange'))
    report(['dpop'], 'cannot be required beside token_exchange, whose tokens are bound to no key');
}
