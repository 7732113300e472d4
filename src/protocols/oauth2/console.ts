import { addressFor } from '../../trusted-idps/addresses.js';
import { CLIENT, ID, INTAKE, NAME } from '../console/form-entries.js';
import type { ConsoleTables } from '../console/tables.js';

export const consoleTables: ConsoleTables = {
  displayName: 'OAuth 2.0',
  rank: 4,
  trustedIdp: {
    form: [
      ID,
      NAME,
      { name: 'authorizationUrl', label: 'Authorization URL' },
      { name: 'tokenUrl', label: 'Token URL' },
      { name: 'profileUrl', label: 'Profile URL' },
      ...CLIENT,
      ...INTAKE,
    ],
    presetForms: {
      github: {
        shows: ['organizations'],
        needs: { clientSecret: "generate one in the OAuth app's settings at GitHub" },
      },
    },
    otherSide: (realm, idp) => ({ 'Redirect URI': addressFor(realm, idp, 'callback') }),
  },
};
