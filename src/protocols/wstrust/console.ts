import { publishedAddress } from '../../realms/published-addresses.js';
import { ENTITY_ID, ID, RELEASE } from '../console/form-entries.js';
import { signerValues } from '../console/signer-values.js';
import type { ConsoleTables } from '../console/tables.js';

export const consoleTables: ConsoleTables = {
  displayName: 'WS-Trust',
  rank: 5,
  application: {
    form: [ID, { ...ENTITY_ID, hint: 'Its name in messages.' }, ...RELEASE],
    otherSide: (realm, _application, signer) => ({
      'Metadata exchange URL': publishedAddress(realm, 'mex'),
      'REST endpoint': `${realm.url}/sts/token`,
      ...signerValues(realm, signer),
    }),
  },
};
