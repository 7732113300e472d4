import type { X509Certificate } from 'node:crypto';

export type RoleKind = 'saml-idp' | 'saml-sp' | 'wsfed-idp' | 'wsfed-rp';

export const BINDINGS = {
  redirect: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect',
  post: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST',
  soap: 'urn:oasis:names:tc:SAML:2.0:bindings:SOAP',
} as const;

export type Binding = keyof typeof BINDINGS;

export interface Endpoint {
  readonly url: string;
  /** Absent where the protocol has no choice, or the realm file gave a bare address. */
  readonly binding?: Binding;
  readonly responseUrl?: string;
  readonly index?: number;
  readonly isDefault?: boolean;
}

/** One part that an entity plays. */
export interface Role {
  readonly kind: RoleKind;
  /** Its own limit. That of its entity holds too. */
  readonly validUntil?: number;
  readonly signingCertificates: readonly X509Certificate[];
  readonly encryptionCertificates: readonly X509Certificate[];
  /** Where an IdP takes requests, or where an application takes tokens. */
  readonly endpoints: readonly Endpoint[];
  readonly logoutEndpoints: readonly Endpoint[];
  /** An application signs its requests, or an IdP wants them signed. */
  readonly signedRequests: boolean;
}

export interface Entity {
  readonly entityId: string;
  readonly validUntil?: number;
  readonly roles: readonly Role[];
}

/** When the entity expires, or else the last of its roles, or of those of one kind. */
export function lastsUntil({ validUntil = Infinity, roles }: Entity, kind?: RoleKind): number {
  const limits = roles
    .filter((role) => role.kind === (kind ?? role.kind))
    .map((role) => role.validUntil ?? Infinity);
  if (limits.length === 0) return validUntil;
  return Math.min(
    validUntil,
    limits.reduce((latest, limit) => Math.max(latest, limit)),
  );
}
