import type { Facts } from '../expression.js';
import { NAME_ID, newClaim } from './claim-types.js';
import type { Stores } from './evaluate.js';
import type { AdfsClaim } from './syntax.js';

/** What rules in AD FS's language know beside the user's claims. */
export interface Surroundings {
  /** Who says those claims. */
  readonly issuer: string;
  /** In the place of those claims: what other rules have made of them. */
  readonly accepted?: readonly AdfsClaim[];
  readonly supplied: readonly AdfsClaim[];
  readonly stores: Stores;
}

/** For a trusted IdP's rules, which the realm file has kept from asking a store. */
export function surroundingsOfStatement(issuer: string, { subject }: Facts): Surroundings {
  return {
    issuer,
    supplied: [newClaim({ type: NAME_ID, value: subject, issuer })],
    stores: ({ store }) => Promise.reject(new Error(`the store ${store} cannot be asked here`)),
  };
}
