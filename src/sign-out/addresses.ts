import type { Realm } from '../realms/realm.js';

/** Where the browser comes back for what a POST has brought. */
export type Parked = 'begin' | 'return';

export function signOutUrl(realm: Realm, place?: Parked | 'visit'): string {
  return `${realm.url}/sign-out${place ? `/${place}` : ''}`;
}

/** With a ticket that finds nothing: the user is asked, or the round goes on. */
export function withoutRequest(realm: Realm, place: Parked): string {
  return `${signOutUrl(realm, place)}/none`;
}
