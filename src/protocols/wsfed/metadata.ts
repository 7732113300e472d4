import type { Answer } from '../../base/http/answer.js';
import { type Content, element, type Markup, xmlns } from '../../base/xml/builder.js';
import { ns } from '../../base/xml/namespaces.js';
import { KNOWN_CLAIMS, wireName } from '../../claims/names.js';
import type { RealmKeys } from '../../keys/keyring.js';
import { keyDescriptor, metadataDocument } from '../../metadata/write-metadata.js';
import { publishedAddress } from '../../realms/published-addresses.js';
import type { Realm } from '../../realms/realm.js';
import { endpointReference, TOKEN_TYPE_URIS } from '../../sts/token-response.js';
import { TOKEN_TYPES } from '../../sts/token.js';

export function idpMetadata(realm: Realm, keys: RealmKeys): Answer {
  return metadataDocument(realm.entityId, [idpRole(realm, keys)], keys.signing);
}

/** The realm as an IdP, in the shape that ASP.NET's validator insists on. */
export function idpRole(realm: Realm, { published }: RealmKeys): Markup {
  const endpoint = endpointReference(publishedAddress(realm, 'wsfed'));
  const tokenTypes = TOKEN_TYPES.map((type) =>
    element('fed:TokenType', { Uri: TOKEN_TYPE_URIS[type][0] }),
  );
  const claimTypes = KNOWN_CLAIMS.map((name) =>
    element(
      'auth:ClaimType',
      { Uri: wireName(name, 'uri'), Optional: true },
      element('auth:DisplayName', {}, name),
    ),
  );
  return role(realm, 'SecurityTokenServiceType', [
    published.map(({ certificate }) => keyDescriptor('signing', certificate)),
    element('fed:TokenTypesOffered', {}, tokenTypes),
    element('fed:ClaimTypesOffered', xmlns('auth'), claimTypes),
    element('fed:SecurityTokenServiceEndpoint', {}, trustEndpoint(realm)),
    element('fed:PassiveRequestorEndpoint', {}, endpoint),
  ]);
}

/** As at AD FS: one WS-Trust endpoint, and the address at which all of them are described. */
function trustEndpoint(realm: Realm): Markup {
  const mex = element(
    'wsx:MetadataReference',
    {},
    element('wsa:Address', {}, publishedAddress(realm, 'mex')),
  );
  const section = element('wsx:MetadataSection', { Dialect: ns.wsx }, mex);
  return element(
    'wsa:EndpointReference',
    xmlns('wsa', 'wsx'),
    element('wsa:Address', {}, `${publishedAddress(realm, 'trust')}/13/usernamemixed`),
    element('wsa:Metadata', {}, element('wsx:Metadata', {}, section)),
  );
}

/** The realm as an application of one trusted IdP. */
export function applicationMetadata(
  realm: Realm,
  keys: RealmKeys,
  name: string,
  callback: string,
): Answer {
  return metadataDocument(name, [applicationRole(realm, keys, name, callback)], keys.signing);
}

export function applicationRole(
  realm: Realm,
  { encryption }: RealmKeys,
  name: string,
  callback: string,
): Markup {
  return role(realm, 'ApplicationServiceType', [
    keyDescriptor('encryption', encryption.certificate),
    element('fed:TargetScopes', {}, endpointReference(name)),
    element('fed:ApplicationServiceEndpoint', {}, endpointReference(callback)),
    element('fed:PassiveRequestorEndpoint', {}, endpointReference(callback)),
  ]);
}

function role(realm: Realm, type: string, content: Content): Markup {
  const attributes = {
    'xsi:type': `fed:${type}`,
    protocolSupportEnumeration: ns.fed,
    ServiceDisplayName: realm.name,
  };
  return element('md:RoleDescriptor', { ...xmlns('fed', 'xsi'), ...attributes }, content);
}
