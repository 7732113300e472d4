import { publishedAddress } from '../../realms/published-addresses.js';
import { describedApplication, describedIdp } from '../console/described-peers.js';
import { signerValues } from '../console/signer-values.js';
import type { ConsoleTables } from '../console/tables.js';

export const consoleTables: ConsoleTables = {
  displayName: 'SAML 2.0',
  rank: 1,
  application: {
    ...describedApplication,
    metadataRole: 'saml-sp',
    otherSide: (realm, _application, signer) => ({
      'Metadata URL': `${realm.url}/saml/metadata`,
      'Sign-in and sign-out URL': publishedAddress(realm, 'saml'),
      ...signerValues(realm, signer),
    }),
  },
  trustedIdp: { ...describedIdp, metadataRole: 'saml-idp' },
};
