import { currentTrail, type Trail } from '../base/log/request-context.js';
import type { Claims } from '../claims/claims.js';
import type { Identity, ProxyRestriction } from '../claims/identity.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';

/** Of a trusted IdP's statement, what the realm's settings judge. */
export interface Heard {
  readonly subject?: string;
  readonly isTransient?: boolean;
  readonly claims: Claims;
  readonly method?: string;
  readonly wireMethod?: string;
  readonly proxyRestriction?: ProxyRestriction;
}

/** What the sign-in in hand is being judged on. A statement that is refused leads to no identity. */
export interface Grounds {
  readonly identity?: Identity;
  readonly vouched?: { readonly idp: TrustedIdp; readonly statement: Heard };
}

type GroundedTrail = Trail & { grounds?: Grounds };

/** They lie with the trail, so a realm without traces keeps none, and neither does a dry run. */
export function noteGrounds(grounds: Grounds): void {
  const trail: GroundedTrail | undefined = currentTrail();
  if (trail) trail.grounds = grounds.vouched ? grounds : { ...trail.grounds, ...grounds };
}

export function currentGrounds(): Grounds | undefined {
  const trail: GroundedTrail | undefined = currentTrail();
  return trail?.grounds;
}
