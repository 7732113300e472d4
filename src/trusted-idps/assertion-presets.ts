import type { Preset } from '../realms/schema/preset.js';

const ENTRA_CLAIMS = 'http://schemas.microsoft.com/identity/claims/';

/** Entra ID sends the same assertion over SAML and WS-Federation. */
export const ENTRA_ASSERTIONS: Preset = {
  name: 'Microsoft',
  subjectClaim: [`${ENTRA_CLAIMS}tenantid`, `${ENTRA_CLAIMS}objectidentifier`],
  claims: [
    'email',
    'givenName',
    'surname',
    // What it calls the name is the user principal name.
    { name: 'upn', value: 'claims.name' },
    { name: 'name', value: `claims["${ENTRA_CLAIMS}displayname"]` },
  ],
};
