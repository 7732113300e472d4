import { ADFS_PATHS } from '../../../realms/published-addresses.js';
import type { Realm } from '../../../realms/realm.js';
import type { Visit } from '../../../realms/visit.js';

/** Of ID tokens. A realm has one, at whichever address it is asked. */
export const issuerOf = ({ url, addresses }: Realm): string =>
  url + (addresses ? ADFS_PATHS.issuer : '/oidc');

/** AD FS gives access tokens the issuer of its SAML tokens. */
export const accessTokenIssuerOf = (realm: Realm): string =>
  realm.addresses ? realm.entityId : issuerOf(realm);

/** What the endpoints are published below. */
export const endpointsOf = ({ url, addresses }: Realm): string =>
  url + (addresses ? ADFS_PATHS.oauth : '/oidc');

export const keysUrlOf = ({ url, addresses }: Realm): string =>
  url + (addresses ? ADFS_PATHS.keys : '/oidc/jwks');

export const userinfoUrlOf = (realm: Realm): string => `${issuerOf(realm)}/userinfo`;

/** The names of the realm as an authorization server, of which an assertion's audience may be any. */
export function serverNamesOf(realm: Realm): string[] {
  const own = `${realm.url}/oidc`;
  const token = `${endpointsOf(realm)}/token`;
  return [own, `${own}/token`, ...(realm.addresses ? [issuerOf(realm), token, `${token}/`] : [])];
}

/**
 * The base from which the provider builds addresses in this request. A DPoP proof is compared with
 * one, so for an endpoint it is the base that was really used.
 */
export function baseFor({ realm, path: used }: Visit, path: string): string {
  const [endpoint = ''] = path.split('?', 1);
  const isPublished = !realm.addresses || endpoint.startsWith('/.well-known/');
  if (isPublished || !used.endsWith(endpoint)) return endpointsOf(realm);
  return realm.url + used.slice(0, -endpoint.length);
}
