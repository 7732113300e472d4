import { publishedAddress } from '../../realms/published-addresses.js';
import { describedApplication, describedIdp } from '../console/described-peers.js';
import { signerValues } from '../console/signer-values.js';
import type { ConsoleTables } from '../console/tables.js';

export const consoleTables: ConsoleTables = {
  displayName: 'WS-Federation',
  rank: 3,
  application: {
    ...describedApplication,
    metadataRole: 'wsfed-rp',
    otherSide: (realm, _application, signer) => ({
      'Metadata URL': `${realm.url}/FederationMetadata/2007-06/FederationMetadata.xml`,
      'Sign-in and sign-out URL': publishedAddress(realm, 'wsfed'),
      ...signerValues(realm, signer),
    }),
  },
  trustedIdp: { ...describedIdp, metadataRole: 'wsfed-idp' },
};
