import type { AdapterPayload } from 'oidc-provider';
import { newIdInGroup } from '../../../standing/holdings.js';
import type { Release } from '../../../sts/outgoing-gate.js';
import type { GrantTerms } from './grants.js';

/** What a checked request asks to be granted, whoever will sign in. Plain JSON. */
export interface AskedGrant {
  /** Of OpenID Connect. */
  readonly scope: string;
  /** Each API's scopes, by its audience. */
  readonly resources: Readonly<Record<string, string>>;
  /** The request's own names for them, one of which becomes the `acr` if it fits. */
  readonly methods: readonly string[];
  readonly terms: GrantTerms;
}

/** A new grant, as oidc-provider reads it. */
export function grantFor(
  { application, subject }: Release,
  { scope, resources }: AskedGrant,
): AdapterPayload & { jti: string } {
  return {
    jti: newIdInGroup(application.id),
    accountId: subject,
    clientId: application.id,
    openid: { scope },
    resources,
  };
}
