import { reservePeer } from './peer.ts';

// Each application protects `/secure`, which prints the user and then one line for each claim.

const CLAIMS = ['email', 'givenName', 'surname', 'group'];

/** `names` says what the page calls a claim, and `separator` what it puts between values. */
function userReader({ names = {}, separator = ';' } = {}) {
  return ({ html }) => {
    const lines = new Map(html.split('\n').map((line) => line.split(/: (.*)/, 2)));
    const claims = CLAIMS.map((name) => [name, lines.get(names[name] ?? name)?.split(separator)]);
    return { subject: lines.get('user'), claims: Object.fromEntries(claims) };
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
      claims: CLAIMS,
      claimNames: 'oid',
      ...settings,
    },
    start: (realm) => peer.run([`${realm}/saml/metadata`]),
    userOn: userReader(),
  };
}

export async function modAuthOpenidc(settings = {}) {
  const peer = await reservePeer('openidc-rp');
  const client = {
    id: 'openidc',
    protocol: 'oidc',
    clientSecret: 'the secret of mod_auth_openidc',
    replyUrls: [`${peer.url}/secure/callback`],
    claims: CLAIMS,
    ...settings,
  };
  return {
    ...peer,
    settings: client,
    start: (realm) => peer.run([`${realm}/oidc`, client.id, client.clientSecret]),
    userOn: userReader({
      names: { givenName: 'given_name', surname: 'family_name', group: 'groups' },
      separator: ',',
    }),
  };
}
