// The same realm as Crossrealm's, as Keycloak imports it. Its default scopes, roles and refresh
// tokens are left out, so that it does no work that Crossrealm is spared.
import {
  CLAIMS,
  claimsOf,
  KEY,
  PASSWORD,
  REPLY_URL,
  SECRET,
  UPSTREAM_KEY,
  USERNAMES,
} from '../cast.js';

/** The claims that Keycloak keeps as a user's own fields, and not as attributes. */
const FIELDS = { email: 'email', first: 'firstName', last: 'lastName' };
const attributeOf = (claim) => FIELDS[claim] ?? claim;

export const keycloakRealm = (upstream) => ({
  realm: 'bench',
  enabled: true,
  ssoSessionIdleTimeout: 3600,
  components: {
    'org.keycloak.keys.KeyProvider': [
      {
        name: 'shared',
        providerId: 'rsa',
        config: { priority: ['100'], privateKey: [KEY.key], certificate: [KEY.certificate] },
      },
    ],
  },
  users: USERNAMES.map(user),
  clientScopes: [{ name: 'api', protocol: 'openid-connect' }],
  clients: [
    client('urn:bench:saml', 'saml', {
      attributes: {
        'saml.assertion.signature': 'true',
        'saml.server.signature': 'false',
        'saml.client.signature': 'false',
        'saml.authnstatement': 'true',
        'saml.signature.algorithm': 'RSA_SHA256',
      },
      protocolMappers: mappers('saml', 'saml-user-attribute-mapper', (claim) => ({
        'attribute.name': claim,
      })),
    }),
    client('oidc', 'openid-connect', {
      attributes: { 'use.refresh.tokens': 'false' },
      optionalClientScopes: ['api'],
      protocolMappers: mappers('openid-connect', 'oidc-usermodel-attribute-mapper', (claim) => ({
        'claim.name': claim,
        'id.token.claim': 'true',
        'access.token.claim': 'true',
      })),
    }),
    client('service', 'openid-connect', { serviceAccountsEnabled: true }),
  ],
  identityProviders: [
    idp('saml-idp', 'saml', {
      idpEntityId: upstream,
      singleSignOnServiceUrl: `${upstream}/saml`,
      signingCertificate: UPSTREAM_KEY.base64,
      validateSignature: 'true',
      wantAssertionsSigned: 'true',
      wantAuthnRequestsSigned: 'true',
      signatureAlgorithm: 'RSA_SHA256',
      postBindingResponse: 'true',
      principalType: 'SUBJECT',
    }),
    idp('oidc-idp', 'oidc', {
      issuer: upstream,
      authorizationUrl: `${upstream}/authorize`,
      tokenUrl: `${upstream}/token`,
      jwksUrl: `${upstream}/jwks`,
      useJwksUrl: 'true',
      validateSignature: 'true',
      disableUserInfo: 'true',
      pkceEnabled: 'true',
      pkceMethod: 'S256',
      clientId: 'broker',
      clientSecret: SECRET,
      clientAuthMethod: 'client_secret_basic',
    }),
  ],
  identityProviderMappers: CLAIMS.flatMap((claim) => [
    importer('saml', claim, { 'attribute.name': claim }),
    importer('oidc', claim, { claim }),
  ]),
});

function user(username) {
  const { email, first, last, ...attributes } = claimsOf(username);
  return {
    username,
    enabled: true,
    credentials: [{ type: 'password', value: PASSWORD }],
    email,
    firstName: first,
    lastName: last,
    attributes: Object.fromEntries(Object.entries(attributes).map(([name, one]) => [name, [one]])),
  };
}

const client = (clientId, protocol, settings) => ({
  clientId,
  protocol,
  secret: SECRET,
  redirectUris: [REPLY_URL],
  fullScopeAllowed: false,
  defaultClientScopes: [],
  optionalClientScopes: [],
  ...settings,
});

const mappers = (protocol, protocolMapper, configOf) =>
  CLAIMS.map((name) => ({
    name,
    protocol,
    protocolMapper,
    config: { 'user.attribute': attributeOf(name), ...configOf(name) },
  }));

const idp = (alias, providerId, config) => ({
  alias,
  providerId,
  enabled: true,
  trustEmail: true,
  config: { syncMode: 'IMPORT', ...config },
});

const importer = (protocol, name, config) => ({
  name,
  identityProviderAlias: `${protocol}-idp`,
  identityProviderMapper: `${protocol}-user-attribute-idp-mapper`,
  config: { syncMode: 'INHERIT', 'user.attribute': attributeOf(name), ...config },
});
