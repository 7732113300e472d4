import { CLAIMS } from './alice.ts';
import { reservePeer } from './peer.ts';

export async function simpleSamlIdp({ id = 'ssp-saml', ...settings } = {}) {
  const peer = await reservePeer('ssp-saml-idp');
  const metadata = `${peer.url}/saml2/idp/metadata.php`;
  const options = settings.requireEncryption ? "'assertion.encryption' => true," : '';
  return {
    ...peer,
    settings: { id, protocol: 'saml', metadata, claims: Object.keys(CLAIMS), ...settings },
    subject: `${id}:alice`,
    start: (realm) => peer.run([`${realm}/trusted-idps/${id}/metadata`], { SSP_OPTIONS: options }),
  };
}

export async function simpleSamlWsFedIdp({ id = 'ssp-wsfed', ...settings } = {}) {
  const peer = await reservePeer('ssp-wsfed-idp');
  const metadata = `${peer.url}/module.php/adfs/idp/metadata.php`;
  return {
    ...peer,
    settings: { id, protocol: 'wsfed', metadata, claims: Object.keys(CLAIMS), ...settings },
    subject: `${id}:alice@partner.example`,
    start: (realm) => peer.run([realm, `${realm}/trusted-idps/${id}/callback`]),
  };
}
