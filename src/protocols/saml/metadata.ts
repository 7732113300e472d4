import type { Answer } from '../../http/answer.js';
import type { RealmKeys } from '../../keys/keyring.js';
import { BINDINGS } from '../../metadata/entity.js';
import { metadataDocument } from '../../metadata/write-metadata.js';
import type { Realm } from '../../realms/realm.js';
import { NAME_FORMATS } from '../../sts/token.js';
import { addressFor } from '../../trusted-idps/addresses.js';
import { childrenOf } from '../../xml/parse.js';
import { samlify } from './samlify.js';
import type { SamlIdp } from './settings.js';

function bothBindings(Location: string): { Binding: string; Location: string }[] {
  return [BINDINGS.redirect, BINDINGS.post].map((Binding) => ({ Binding, Location }));
}

/** The realm as an IdP. */
export async function idpMetadata(realm: Realm, { signing }: RealmKeys): Promise<Answer> {
  const { IdPMetadata } = await samlify();
  const metadata = IdPMetadata({
    entityID: realm.entityId,
    signingCert: signing.certificate.toString(),
    nameIDFormat: Object.values(NAME_FORMATS),
    singleSignOnService: bothBindings(`${realm.url}/saml`),
    // samlify warns on the console without this. The list below keeps it out of the document.
    singleLogoutService: bothBindings(`${realm.url}/saml`),
    elementsOrder: ['KeyDescriptor', 'NameIDFormat', 'SingleSignOnService'],
  });
  return metadataDocument(realm.entityId, childrenOf(metadata.getMetadata()), signing);
}

/** The realm as an application of one trusted IdP. */
export async function applicationMetadata(
  realm: Realm,
  { signing, encryption }: RealmKeys,
  idp: SamlIdp,
): Promise<Answer> {
  const { SPMetadata } = await samlify();
  const metadata = SPMetadata({
    entityID: realm.entityId,
    signingCert: signing.certificate.toString(),
    encryptCert: encryption.certificate.toString(),
    authnRequestsSigned: idp.signRequests,
    wantAssertionsSigned: true,
    nameIDFormat: idp.nameIdFormat
      ? [NAME_FORMATS[idp.nameIdFormat]]
      : [NAME_FORMATS.persistent, NAME_FORMATS.unspecified],
    assertionConsumerService: [
      { Binding: BINDINGS.post, Location: addressFor(realm, idp, 'callback') },
    ],
  });
  return metadataDocument(realm.entityId, childrenOf(metadata.getMetadata()), signing);
}
