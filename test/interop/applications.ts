import { expect } from 'vitest';
import { newKeyPair } from '../support/key-pairs.ts';
import { CLAIMS } from './alice.ts';
import { reservePeer } from './peer.ts';

// Each application protects `/secure`, which prints the user and then one line for each claim.

const claims = Object.keys(CLAIMS);
const WS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims/';

/** `names` says what the page calls a claim, and `separator` what it puts between values. */
function userReader({ names = {}, separator = ';' } = {}) {
  return ({ html }) => {
    const lines = new Map(html.split('\n').map((line) => line.split(/: (.*)/, 2)));
    const valuesOf = (name) =>
      lines
        .get(names[name] ?? name)
        ?.split(separator)
        .toSorted();
    return {
      subject: lines.get('user'),
      claims: Object.fromEntries(claims.map((name) => [name, valuesOf(name)])),
    };
  };
}

export async function shibbolethSp(settings = {}) {
  const peer = await reservePeer('shib-saml-sp');
  return {
    ...peer,
    settings: {
      id: 'shibboleth',
      protocol: 'saml',
      metadata: `${peer.url}/Shibboleth.sso/Metadata`,
      claims,
      claimNames: 'oid',
      ...settings,
    },
    start: (realm) => peer.run([`${realm}/saml/metadata`]),
    userOn: userReader(),
  };
}

export async function modAuthMellon(settings = {}) {
  const peer = await reservePeer('mellon-sp');
  return {
    ...peer,
    settings: {
      id: 'mellon',
      protocol: 'saml',
      metadata: `${peer.url}/mellon/metadata`,
      claims,
      claimNames: 'short',
      ...settings,
    },
    start: (realm) => peer.run([`${realm}/saml/metadata`]),
    // It hands values over still escaped as XML, whichever IdP sent them.
    userOn: (page) => userReader()({ html: page.$.text() }),
    // It asks for a transient NameID.
    subjectFor: () => expect.stringMatching(/^[0-9a-f]{64}$/),
  };
}

export async function passportWsFed(settings = {}) {
  const peer = await reservePeer('passport-wsfed-rp');
  return {
    ...peer,
    settings: {
      id: 'passport',
      protocol: 'wsfed',
      entityId: `${peer.url}/`,
      replyUrls: [`${peer.url}/wsfed`],
      claims,
      ...settings,
    },
    start: (realm) => peer.run([`${realm}/FederationMetadata/2007-06/FederationMetadata.xml`]),
    userOn: userReader({
      names: {
        email: `${WS}emailaddress`,
        givenName: `${WS}givenname`,
        surname: `${WS}surname`,
        group: 'http://schemas.microsoft.com/ws/2008/06/identity/claims/groups',
      },
    }),
  };
}

export async function modAuthOpenidc(settings = {}) {
  const peer = await reservePeer('openidc-rp');
  const keys = settings.encrypt ? newKeyPair() : undefined;
  const client = {
    id: 'openidc',
    protocol: 'oidc',
    clientSecret: 'the secret of mod_auth_openidc',
    replyUrls: [`${peer.url}/secure/callback`],
    encryptionCertificate: keys?.certificateFile,
    claims,
    ...settings,
  };
  return {
    ...peer,
    settings: client,
    start: (realm) =>
      peer.run([`${realm}/oidc`, client.id, client.clientSecret], {
        DECRYPTION_KEY: keys?.keyFile,
      }),
    userOn: userReader({
      names: { givenName: 'given_name', surname: 'family_name', group: 'groups' },
      separator: ',',
    }),
  };
}
