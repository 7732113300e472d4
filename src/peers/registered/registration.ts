import type { Realm } from '../../realms/realm.js';

/** What a client has said of itself, under the names of RFC 7591, and only as far as it is used. */
export interface ClientDetails {
  readonly client_name?: string;
  readonly redirect_uris: readonly string[];
  readonly grant_types: readonly string[];
  readonly token_endpoint_auth_method: string;
  readonly jwks?: object;
  readonly jwks_uri?: string;
  readonly post_logout_redirect_uris?: readonly string[];
  readonly backchannel_logout_uri?: string;
  readonly dpop_bound_access_tokens?: boolean;
  readonly require_pushed_authorization_requests?: boolean;
}

/** A client that has registered itself. It holds no right: those come from the realm's settings. */
export interface Registration {
  readonly id: string;
  readonly details: ClientDetails;
  readonly secretHash?: string;
  /** Of the token with which it reads, changes and deletes this. */
  readonly tokenHash: string;
  /** It showed no initial access token. */
  readonly isOpen: boolean;
  readonly registeredAt: number;
  readonly registeredFrom: string;
  /** When a user last approved it, to within a day. */
  readonly approvedAt?: number;
  /** The subject of the first user who did. */
  readonly approvedBy?: string;
  /** Only one that `isOpen` expires. */
  readonly expiresAt?: number;
}

export const isWaiting = ({ isOpen, approvedAt }: Registration): boolean =>
  isOpen && approvedAt === undefined;

/** Whether the realm still takes clients in the way that this one came. */
export const isAdmitted = ({ registration }: Realm, { isOpen }: Registration): boolean =>
  registration !== undefined && (registration.open || !isOpen);
