import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';

/** Each trusted IdP has addresses of its own, so one's reply cannot pass for another's. */
export function addressFor(
  realm: Realm,
  idp: TrustedIdp,
  what: 'callback' | 'logout' | 'continue' | 'arrive',
): string {
  return `${realm.url}/trusted-idps/${idp.id}/${what}`;
}
