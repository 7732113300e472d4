import type { Answer } from '../../base/http/answer.js';
import { lazy } from '../../base/text/lazy.js';
import type { Markup } from '../../base/xml/builder.js';
import { childrenOf } from '../../base/xml/parse.js';
import type { RealmKeys } from '../../keys/keyring.js';
import { BINDINGS } from '../../metadata/entity.js';
import { metadataDocument } from '../../metadata/write-metadata.js';
import { publishedAddress } from '../../realms/published-addresses.js';
import type { Realm } from '../../realms/realm.js';
import { NAME_FORMATS } from '../../sts/token.js';
import { addressFor, nameAt } from '../../trusted-idps/addresses.js';
import type { SamlIdp } from './settings.js';

const samlify = lazy(async () => (await import('samlify')).default);

/** samlify's own order is not the schema's. */
const SCHEMA_ORDER = ['KeyDescriptor', 'SingleLogoutService', 'NameIDFormat'];

function bothBindings(Location: string): { Binding: string; Location: string }[] {
  return [BINDINGS.redirect, BINDINGS.post].map((Binding) => ({ Binding, Location }));
}

/** The realm as an IdP. */
export async function idpMetadata(realm: Realm, keys: RealmKeys): Promise<Answer> {
  return metadataDocument(realm.entityId, await idpRoles(realm, keys), keys.signing);
}

export async function idpRoles(realm: Realm, { published }: RealmKeys): Promise<Markup[]> {
  const { IdPMetadata } = await samlify();
  const metadata = IdPMetadata({
    entityID: realm.entityId,
    signingCert: published.map(({ certificate }) => certificate.toString()),
    nameIDFormat: Object.values(NAME_FORMATS),
    singleSignOnService: bothBindings(publishedAddress(realm, 'saml')),
    singleLogoutService: bothBindings(publishedAddress(realm, 'saml')),
    elementsOrder: [...SCHEMA_ORDER, 'SingleSignOnService'],
  });
  return childrenOf(metadata.getMetadata());
}

/** The realm as an application of one trusted IdP. */
export async function applicationMetadata(
  realm: Realm,
  keys: RealmKeys,
  idp: SamlIdp,
): Promise<Answer> {
  const name = nameAt(realm, idp);
  const roles = await applicationRoles(keys, {
    name,
    callback: addressFor(realm, idp, 'callback'),
    logout: addressFor(realm, idp, 'logout'),
    signRequests: idp.signRequests,
    nameIdFormat: idp.nameIdFormat,
  });
  return metadataDocument(name, roles, keys.signing);
}

interface AsClient extends Pick<SamlIdp, 'signRequests' | 'nameIdFormat'> {
  readonly name: string;
  readonly callback: string;
  readonly logout: string;
}

export async function applicationRoles(
  { published, encryption }: RealmKeys,
  client: AsClient,
): Promise<Markup[]> {
  const { SPMetadata } = await samlify();
  const metadata = SPMetadata({
    entityID: client.name,
    signingCert: published.map(({ certificate }) => certificate.toString()),
    encryptCert: encryption.certificate.toString(),
    authnRequestsSigned: client.signRequests,
    wantAssertionsSigned: true,
    nameIDFormat: client.nameIdFormat
      ? [NAME_FORMATS[client.nameIdFormat]]
      : [NAME_FORMATS.persistent, NAME_FORMATS.unspecified],
    singleLogoutService: bothBindings(client.logout),
    elementsOrder: [...SCHEMA_ORDER, 'AssertionConsumerService'],
    assertionConsumerService: [{ Binding: BINDINGS.post, Location: client.callback }],
  });
  return childrenOf(metadata.getMetadata());
}
