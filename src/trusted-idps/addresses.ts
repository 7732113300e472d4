import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';

/**
 * Each trusted IdP has addresses of its own, so one's reply cannot pass for another's. Only its
 * `replyPath` can make it share one.
 */
export function addressFor(
  realm: Realm,
  idp: Pick<TrustedIdp, 'id' | 'replyPath'>,
  what: 'callback' | 'logout' | 'continue' | 'arrive',
): string {
  if (what === 'callback' && idp.replyPath) return realm.url + idp.replyPath;
  return `${realm.url}/trusted-idps/${idp.id}/${what}`;
}

/** The realm's name in messages to this peer, and the audience of an IdP's tokens. */
export function nameAt(
  realm: Realm,
  peer: { readonly id: string; readonly knownAs?: string },
): string {
  return peer.knownAs ?? realm.entityId;
}
