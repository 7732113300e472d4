import { type Claims, valuesOf } from './claims.js';
import type { Identity } from './identity.js';

const firstOf = (claims: Claims, ...names: string[]): string | undefined =>
  names.flatMap((name) => valuesOf(claims, name)).find(Boolean);

/** What a page calls a user. */
export const personalName = (claims: Claims): string | undefined =>
  firstOf(claims, 'name', 'givenName');

/** An account as its owner knows it. A federated subject is the broker's own making, and means nothing to her. */
export function shownName({ subject, source, claims }: Identity): string {
  if (!claims) return subject;
  const [name, handle] = [personalName(claims), firstOf(claims, 'email', 'upn', 'username')];
  if (name && handle && name !== handle) return `${name} (${handle})`;
  return name ?? handle ?? subject.slice(`${source}:`.length);
}
