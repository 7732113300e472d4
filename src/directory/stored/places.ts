import { MAX_ID_BYTES } from '../../base/durable/durable.js';
import { type Claims, fullNamesIn } from '../../claims/claims.js';
import { usernameKey } from '../../realms/schema/users.js';
import { addressesIn } from './stored-user.js';

/** No name or address holds it, and it comes before every other character. */
export const TERM_END = '\0';

/** A user, as far as a search goes. */
export interface Findable {
  readonly username: string;
  readonly claims: Claims;
}

const MAX_NAMES = 3;
const PLAIN_NAME = /^[^@\p{Control}\p{Surrogate}]{1,256}$/u;
const SURROGATE = /[\uD800-\uDFFF]/;

/** The order of the durable records, by UTF-8. JavaScript's own differs only where there are surrogates. */
export function comparePlaces(one: string, other: string): number {
  if (SURROGATE.test(one) || SURROGATE.test(other))
    return Buffer.compare(Buffer.from(one), Buffer.from(other));
  return Number(one > other) - Number(one < other);
}

/**
 * What people call her, in the form in which it is compared. None looks like an address, since the
 * index also says whom an address signs in.
 */
export function displayNamesIn(claims: Claims): string[] {
  const names = fullNamesIn(claims)
    .map(usernameKey)
    .filter((name) => PLAIN_NAME.test(name));
  return [...new Set(names)].slice(0, MAX_NAMES);
}

/** A user's places in the index: under the username, each address and each display name. */
export function placesOf({ username, claims }: Findable): string[] {
  const key = usernameKey(username);
  const fits = (name: string): boolean => Buffer.byteLength(name + TERM_END + key) <= MAX_ID_BYTES;
  return [...new Set([key, ...addressesIn(claims), ...displayNamesIn(claims).filter(fits)])].map(
    (term) => term + TERM_END + key,
  );
}

export const nameAt = (place: string): string => place.slice(place.indexOf(TERM_END) + 1);

/** Where a list has this user, if it does. A search has each user once, at the first match. */
export function placeIn(user: Findable, search: string | undefined): string | undefined {
  if (search === undefined) return usernameKey(user.username);
  const matches = placesOf(user).filter((place) => place.startsWith(usernameKey(search)));
  return matches.toSorted(comparePlaces)[0];
}
