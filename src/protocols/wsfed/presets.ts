import { NAME_OR_SUBJECT } from '../../claims/name-or-subject.js';
import type { Presets } from '../../realms/schema/preset.js';
import { ENTRA_ASSERTIONS, microsoftMethods } from '../../trusted-idps/assertion-presets.js';

const protocol = 'wsfed';

export const trustedIdpPresets: Presets = {
  // It names no subject unless a claim rule makes one.
  adfs: { protocol, name: 'AD FS', ...microsoftMethods('classic'), subjectClaim: 'upn' },
  entra: { protocol, ...ENTRA_ASSERTIONS, ...microsoftMethods('classic') },
  okta: { protocol, name: 'Okta' },
};

export const applicationPresets: Presets = {
  aspnet: { protocol, name: 'ASP.NET Core', claims: [NAME_OR_SUBJECT, 'email', 'role'] },
  fediz: {
    protocol,
    trustVersion: '1.3',
    claimNames: 'fediz',
    encryptionStyle: 'wss',
    claims: ['email', 'givenName', 'surname', 'role'],
  },
  microsoft365: {
    protocol,
    name: 'Microsoft 365',
    entityId: 'urn:federation:MicrosoftOnline',
    replyUrls: ['https://login.microsoftonline.com/login.srf'],
    tokenType: 'saml1.1',
    mfaName: 'microsoft',
    // Its desktop clients and joined devices get their tokens by WS-Trust.
    sts: 'true',
    subject: 'immutableId',
    claims: [
      { name: 'upn', as: 'http://schemas.xmlsoap.org/claims/UPN', required: 'true' },
      {
        name: 'immutableId',
        as: 'http://schemas.microsoft.com/LiveID/Federation/2008/05/ImmutableID',
      },
    ],
  },
  sharepoint: {
    protocol,
    name: 'SharePoint',
    tokenType: 'saml1.1',
    trustVersion: '2005',
    claims: [{ name: 'email', required: 'true' }, 'upn', 'role'],
  },
};
