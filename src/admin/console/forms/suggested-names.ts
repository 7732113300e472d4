import type { Realm } from '../../../realms/realm.js';
import type { PeerKind } from '../peer-kinds.js';

/** Parts of a host's name that say what it does, or where it is registered, and not whose it is. */
const EMPTY_WORDS =
  /^(www|login|logon|signin|sso|auth|oauth|oidc|saml|shib(boleth)?|sp|idp?|identity|accounts?|sts|adfs|fs|apps?|my|secure|localhost|com?|org|net|ac|edu|gov)\d*$/;

/** `crm.acme.example` suggests `crm` for an application, and `login.acme.co.uk` `acme` for an IdP. */
export function labelIn(host: string, kind: PeerKind): string | undefined {
  if (/^[\d.]+$|^\[/.test(host)) return undefined;
  const all = host.split('.');
  const labels = all
    .slice(0, all.length > 1 ? -1 : 1)
    .filter((one) => one && !EMPTY_WORDS.test(one));
  // Two letters are more often a region's or a cluster's than a name.
  const telling = labels.filter((one) => one.length > 2);
  const at = kind.list === 'applications' ? 0 : -1;
  return telling.at(at) ?? labels.at(at);
}

/** `crm` reads "CRM", and `time-sheets` "Time sheets". */
export function nameFrom(label: string): string {
  if (label.length <= 3) return label.toUpperCase();
  return label.replaceAll('-', ' ').replace(/^./, (first) => first.toUpperCase());
}

export function freeId(realm: Realm, kind: PeerKind, wanted: string): string {
  const taken = new Set(realm[kind.list].map(({ id }) => id));
  for (let count = 1; ; count++) {
    const id = count === 1 ? wanted : `${wanted}-${count}`;
    if (!taken.has(id)) return id;
  }
}
