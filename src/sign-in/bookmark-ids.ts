import { PerRequest } from '../base/http/per-request.js';
import { isRandomId, randomId } from '../base/text/secrets.js';
import type { Visit } from '../realms/visit.js';

// The logins, trips and tickets of one sign-in all begin with the id of its bookmark, so an address
// still names it when the store has forgotten them. That leaves each 144 random bits of its own.
const LENGTH = 8;

const followed = new PerRequest<string>();

/** Says which sign-in a request is about, by any id of that sign-in. */
export function follow({ request }: Visit, id: string): void {
  if (isRandomId(id)) followed.set(request, id.slice(0, LENGTH));
}

export const followBookmark = ({ request }: Visit, id: string): void =>
  void followed.set(request, id);

export const followedId = ({ request }: Visit): string | undefined => followed.get(request);

/** That of the sign-in which the request is about, or else a new one. */
export function bookmarkId(visit: Visit): string {
  return followedId(visit) ?? followed.set(visit.request, randomId().slice(0, LENGTH));
}

/** One more unguessable id in this request's sign-in. */
export const nextId = (visit: Visit): string => bookmarkId(visit) + randomId().slice(LENGTH);
