import { randomUUID } from 'node:crypto';
import { CLAIMS, PASSWORD, USERNAME } from './alice.ts';
import { reservePeer } from './peer.ts';

const ADMIN_PASSWORD = randomUUID();

/** Keycloak is slow to start, so its IdPs are realms of one server. */
export async function keycloakServer() {
  const peer = await reservePeer('keycloak');
  let running;
  const admin = async (path, body) => {
    await (running ??= peer.run([ADMIN_PASSWORD]));
    return postAsAdmin(peer.url, path, body);
  };
  const server = { ...peer, admin };
  return {
    oidcIdp: (settings) => oidcIdp(server, settings),
    samlIdp: (settings) => samlIdp(server, settings),
  };
}

function oidcIdp(server, { id = 'keycloak-oidc', ...settings } = {}) {
  const [clientId, clientSecret, userId] = ['crossrealm', randomUUID(), randomUUID()];
  const issuer = `${server.url}/realms/${id}`;
  const claims = Object.keys(CLAIMS);
  const signs = settings.clientAuthentication === 'private_key_jwt';
  return {
    logs: server.logs,
    settings: {
      id,
      preset: 'keycloak',
      protocol: 'oidc',
      issuer,
      clientId,
      ...(!signs && { clientSecret }),
      claims,
      ...settings,
    },
    subject: `${id}:${userId}`,
    start: (realm) =>
      createRealm(
        server,
        id,
        { id: userId },
        {
          clientId,
          ...(signs ? { clientAuthenticatorType: 'client-jwt' } : { secret: clientSecret }),
          redirectUris: [`${realm}/trusted-idps/${id}/callback`],
          attributes: {
            'pkce.code.challenge.method': 'S256',
            ...(signs && { 'use.jwks.url': 'true', 'jwks.url': `${realm}/oidc/jwks` }),
            ...(settings.requireEncryption && {
              'use.jwks.url': 'true',
              'jwks.url': `${realm}/trusted-idps/${id}/metadata`,
              'id.token.encrypted.response.alg': 'RSA-OAEP',
              'id.token.encrypted.response.enc': 'A256GCM',
            }),
          },
          protocolMappers: [
            mapper('groups', 'oidc-group-membership-mapper', {
              'claim.name': 'groups',
              'full.path': 'false',
              'userinfo.token.claim': 'true',
            }),
          ],
        },
      ),
  };
}

function samlIdp(server, { id = 'keycloak-saml', ...settings } = {}) {
  const metadata = `${server.url}/realms/${id}/protocol/saml/descriptor`;
  const nameId = `G-${randomUUID()}`;
  return {
    logs: server.logs,
    settings: {
      id,
      preset: 'keycloak',
      protocol: 'saml',
      metadata,
      claims: Object.keys(CLAIMS),
      ...settings,
    },
    subject: `${id}:${nameId}`,
    async start(realm) {
      // Keycloak makes the client from our metadata, as its console does on import.
      const ours = await (await fetch(`${realm}/trusted-idps/${id}/metadata`)).text();
      const client = await server.admin('/master/client-description-converter', ours);
      const protocolMappers = [
        ...['email', 'firstName', 'lastName'].map((name) =>
          mapper(name, 'saml-user-property-mapper', {
            'user.attribute': name,
            'attribute.name': name,
          }),
        ),
        mapper('groups', 'saml-group-membership-mapper', {
          'attribute.name': 'groups',
          'full.path': 'false',
        }),
      ];
      const user = { attributes: { 'saml.persistent.name.id.for.*': [nameId] } };
      // It encrypts for any client whose metadata holds a key.
      if (!settings.requireEncryption) client.attributes['saml.encrypt'] = 'false';
      await createRealm(server, id, user, { ...client, protocolMappers });
    },
  };
}

function mapper(name, protocolMapper, config) {
  const protocol = protocolMapper.startsWith('saml') ? 'saml' : 'openid-connect';
  return { name, protocol, protocolMapper, config };
}

function createRealm(server, realm, user, client) {
  const alice = {
    username: USERNAME,
    enabled: true,
    credentials: [{ type: 'password', value: PASSWORD }],
    email: CLAIMS.email[0],
    emailVerified: true,
    firstName: CLAIMS.givenName[0],
    lastName: CLAIMS.surname[0],
    groups: CLAIMS.group,
    ...user,
  };
  const groups = CLAIMS.group.map((name) => ({ name }));
  return server.admin(
    '',
    JSON.stringify({ realm, enabled: true, groups, users: [alice], clients: [client] }),
  );
}

async function postAsAdmin(url, path, body) {
  const { access_token } = await post(
    `${url}/realms/master/protocol/openid-connect/token`,
    new URLSearchParams({
      grant_type: 'password',
      client_id: 'admin-cli',
      username: 'admin',
      password: ADMIN_PASSWORD,
    }),
  );
  const headers = { authorization: `Bearer ${access_token}`, 'content-type': 'application/json' };
  return post(`${url}/admin/realms${path}`, body, headers);
}

async function post(url, body, headers) {
  const response = await fetch(url, { method: 'POST', body, headers });
  const text = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${text}`);
  return text && JSON.parse(text);
}
