import type { Answer } from '../base/http/answer.js';
import type { RealmKeys } from '../keys/keyring.js';
import { metadataDocument } from '../metadata/write-metadata.js';
import * as saml from '../protocols/saml/metadata.js';
import * as wsfed from '../protocols/wsfed/metadata.js';
import { ADFS_PATHS } from '../realms/published-addresses.js';
import type { Realm } from '../realms/realm.js';

/** AD FS's one document: the realm toward applications and toward partners, in both protocols. */
export async function federationMetadata(realm: Realm, keys: RealmKeys): Promise<Answer> {
  const { entityId } = realm;
  const passive = realm.url + ADFS_PATHS.passive;
  const asClient = { name: entityId, callback: passive, logout: passive, signRequests: false };
  const roles = [
    wsfed.applicationRole(realm, keys, entityId, passive),
    wsfed.idpRole(realm, keys),
    ...(await saml.applicationRoles(keys, asClient)),
    ...(await saml.idpRoles(realm, keys)),
  ];
  return metadataDocument(entityId, roles, keys.signing);
}
