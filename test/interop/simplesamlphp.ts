import { reservePeer } from './peer.ts';

export async function simpleSamlIdp(settings = {}) {
  const peer = await reservePeer('ssp-saml-idp');
  const { id = 'ssp-saml' } = settings;
  return {
    ...peer,
    settings: {
      id,
      protocol: 'saml',
      metadata: `${peer.url}/saml2/idp/metadata.php`,
      claims: ['email', 'givenName', 'surname', 'group'],
      ...settings,
    },
    start: (realm) => peer.run([`${realm}/trusted-idps/${id}/metadata`]),
  };
}
