import type { Claims } from '../claims/claims.js';
import type { VerifiedToken } from '../sts/incoming-gate.js';

/** What a trusted IdP says of a user. Its times are by the IdP's own clock. */
export interface Statement {
  readonly subject?: string;
  /** Under their names on the wire. */
  readonly claims: Claims;
  readonly issuedAt: number;
  readonly expiresAt?: number;
  readonly method?: string;
  readonly wireMethod?: string;
  readonly authenticatedAt?: number;
  readonly sessionEndsAt?: number;
}

export function statementOf({ says }: Pick<VerifiedToken, 'says'>): Statement {
  const { subject, claims, issuedAt, method, wireMethod, authenticatedAt, sessionEndsAt } = says;
  const expiresAt =
    says.expiresAt ?? says.confirmations.find(({ isBearer }) => isBearer)?.expiresAt;
  return {
    subject: subject?.value,
    claims,
    issuedAt,
    expiresAt,
    method,
    wireMethod,
    authenticatedAt,
    sessionEndsAt,
  };
}
