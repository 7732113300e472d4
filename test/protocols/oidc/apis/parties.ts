import { ALICE } from '../../../support/broker.ts';
import { Browser } from '../../../support/browser.ts';
import { callAs } from '../../../support/saml-requests.ts';
import { GRANT, TYPE } from '../../../support/token-exchange.ts';

export const ORDERS = 'https://orders.example/';
export const INACTIVE = { active: false };
const REPLY = 'https://client.example/reply';

export const party = (id, more) => ({ id, protocol: 'oidc', clientSecret: 'secret', ...more });

/** Named after the format of its tokens for the API. */
export const clientWith = (tokenFormat, more) =>
  party(tokenFormat, {
    replyUrls: [REPLY],
    responseTypes: ['code', 'id_token token'],
    grants: [
      'authorization_code',
      'refresh_token',
      'client_credentials',
      'token_exchange',
      'jwt_bearer',
    ],
    claims: ['email', 'role'],
    dpop: 'optional',
    apis: [{ audience: ORDERS, scopes: ['read', 'write'], tokenFormat }],
    ...more,
  });

const target = (id, delegates, more) =>
  party(id, {
    introspects: [`https://${id}.example/`],
    claims: ['email', 'role', 'givenName'],
    sts: true,
    delegates: delegates.map((application) => ({ application })),
    ...more,
  });

export const REALM = {
  users: [ALICE],
  applications: [
    clientWith('jwt'),
    clientWith('opaque'),
    party('plain', { introspects: [ORDERS] }),
    target('orders', ['orders'], { grants: ['token_exchange'] }),
    target('billing', ['orders', 'jwt', 'opaque'], { grants: ['token_exchange'] }),
    target('archive', ['billing']),
  ],
};

/** Calls as the realm's clients and APIs. `elsewhere` is the realm at the node that APIs ask. */
export function partiesAt(realm, elsewhere = realm) {
  const call = (id, path, fields, headers, at = realm) =>
    callAs({ settings: party(id) }, `${at}/oidc/${path}`, fields, headers);

  async function authorize(id, browser, more) {
    const request = { client_id: id, redirect_uri: REPLY, response_type: 'code', nonce: 'n' };
    const query = new URLSearchParams({ ...request, scope: 'openid read', whr: 'local', ...more });
    const page = await browser.open(`${realm}/oidc/authorize?${query}`);
    return (page.arrived ? page : await browser.signIn(page)).params;
  }

  return {
    call,
    authorize,
    signIn: async (id, { browser = new Browser(), headers, ...more } = {}) => {
      const { code } = await authorize(id, browser, more);
      const fields = { grant_type: 'authorization_code', code, redirect_uri: REPLY };
      return call(id, 'token', fields, headers);
    },
    ownToken: async (id) =>
      (await call(id, 'token', { grant_type: 'client_credentials', scope: 'read' })).access_token,
    ask: async (id, token) => {
      const {
        status,
        headers: _,
        ...said
      } = await call(id, 'introspect', { token }, {}, elsewhere);
      return status === 200 ? said : { status, ...said };
    },
    revoke: async (id, token) => (await call(id, 'revoke', { token })).status,
    exchange: (id, subject_token, audience, headers) =>
      call(
        id,
        'token',
        {
          grant_type: `${GRANT}token-exchange`,
          subject_token,
          subject_token_type: `${TYPE}access_token`,
          audience,
        },
        headers,
      ),
  };
}
