import { decodeJwt } from 'jose';
import { PASSWORD } from '../../support/broker.ts';
import { outcomeOf } from '../../support/outcomes.ts';
import { authnRequest, callAs, redirectUrl, userinfo } from '../../support/saml-requests.ts';
import * as soap from '../../support/soap-messages.ts';
import { appliesTo, part, tokenIn } from '../../support/sts.ts';
import { encoded, GRANT, TYPE } from '../../support/token-exchange.ts';

// Every route that issues or honours a token. `hold` gets what the route needs, and `use` gives
// the text of what that buys, or nothing if it is refused.

export const API = 'https://api.example/';
export const replyUrlOf = (id) => `https://${id}.example/reply`;

const clientNamed = (id) => ({ settings: { id, clientSecret: 'secret' } });
const call = ({ url }, path, fields, id = 'portal') =>
  callAs(clientNamed(id), `${url}/oidc/${path}`, fields);

const opened = (jwt) => (jwt?.includes('.') ? decodeJwt(jwt) : undefined);

async function atTokenEndpoint(stage, fields, client) {
  const { status, scope, id_token, access_token } = await call(stage, 'token', fields, client);
  return status === 200 && JSON.stringify([scope, opened(id_token), opened(access_token)]);
}

export const STARTS = {
  wsfed: ({ url }, more = {}) =>
    `${url}/federation?${new URLSearchParams({ wa: 'wsignin1.0', wtrealm: 'urn:test:wiki', wreply: replyUrlOf('wiki'), ...more })}`,
  saml: ({ url }) =>
    redirectUrl(
      url,
      authnRequest(
        url,
        { entityId: 'urn:test:crm' },
        { AssertionConsumerServiceURL: replyUrlOf('crm') },
      ),
    ),
  oidc: ({ url, replyUrl }, more = {}) =>
    `${url}/oidc/authorize?${new URLSearchParams({ client_id: 'portal', redirect_uri: replyUrl, response_type: 'code', scope: 'openid', nonce: 'n', ...more })}`,
};

/** The browser stops short of a trusted IdP, so that only its session can get it a token. */
async function arrival(stage, address) {
  const stopAt = /\/(authorize|sso|reply)\?(?!client_id=portal)/;
  const page = await stage.browser.open(address, { stopAt });
  return page.arrived && new URL(page.url).pathname === '/reply' ? page : undefined;
}

async function inBrowser(stage, address) {
  const page = await arrival(stage, address);
  const { wresult, SAMLResponse, code, id_token } = page?.params ?? {};
  if (id_token) return JSON.stringify(opened(id_token));
  if (!page || outcomeOf(page) !== 'token') return undefined;
  return wresult ?? (code ? redeem(stage, code) : Buffer.from(SAMLResponse, 'base64').toString());
}

const codeGrant = ({ replyUrl }, code) => ({
  grant_type: 'authorization_code',
  code,
  redirect_uri: replyUrl,
});
const redeem = (stage, code) => atTokenEndpoint(stage, codeGrant(stage, code));
const newCode = async (stage, more) => (await arrival(stage, STARTS.oidc(stage, more))).params.code;

/** The routes of one row share what using does not spend. */
const shared = (get) => {
  const made = new WeakMap();
  return (stage) => made.get(stage) ?? made.set(stage, get(stage)).get(stage);
};
const tokensFor = (scope) =>
  shared(async (stage) => call(stage, 'token', codeGrant(stage, await newCode(stage, { scope }))));
const tokens = tokensFor('openid');
const offlineTokens = tokensFor('openid offline_access');
const apiTokens = tokensFor('openid orders.read orders.write');
const assertion = shared(async (stage) => tokenIn(await inBrowser(stage, STARTS.wsfed(stage))));

const credentialAs = (type) =>
  shared(async ({ sts, user }) => {
    const accept = type === 'jwt' ? 'text/plain' : 'application/xml';
    const headers = { ...(await user.credential()), accept };
    const { outcome, body } = await sts.send(`/${type}`, { as: null, headers });
    if (outcome !== 'ok') throw new Error(`no token for the realm: ${outcome}`);
    return body;
  });
const realmJwt = credentialAs('jwt');
const realmAssertion = credentialAs('saml2.0');

const refresh = (stage, { refresh_token }) =>
  atTokenEndpoint(stage, { grant_type: 'refresh_token', refresh_token });

async function atUserinfo({ url }, { access_token }) {
  const response = await userinfo(url, access_token);
  const text = await response.text();
  return response.ok && text;
}

const introspect = async (stage, token, client) =>
  (await call(stage, 'introspect', { token }, client)).active && 'active';

const exchange = (stage, subject_token, type) =>
  atTokenEndpoint(stage, {
    grant_type: `${GRANT}token-exchange`,
    subject_token,
    subject_token_type: TYPE + type,
    requested_token_type: `${TYPE}jwt`,
    audience: 'urn:test:orders',
  });

const asBearer = (type, token) => ({ grant_type: `${GRANT}${type}-bearer`, assertion: token });
const OWN = { grant_type: 'client_credentials' };

const AS_SHOP = { as: 'shop' };
const byRest = ({ outcome, body }) => ['ok', 'valid'].includes(outcome) && body;
const onBehalfOf = (token) => [appliesTo('orders'), part('OnBehalfOf', token)];
const delegated = async (stage) =>
  (await stage.sts.issue(onBehalfOf(await assertion(stage)), AS_SHOP)).token;

const SHOP = soap.usernameToken('shop', PASSWORD);

async function bySoap({ url }, type, parts, credentials = SHOP) {
  const to = `${url}/sts/trust/13/${credentials === SHOP ? 'usernamemixed' : 'issuedtokenmixedbearer'}`;
  const body = soap.tokenRequest(parts.join(''), type);
  const action = `${soap.TRUST}/RST/${type}`;
  const { status, xml } = await soap.post(to, soap.envelope(to, { credentials, body, action }));
  return status === 200 && !xml.includes('/status/invalid') && xml;
}

const live = (start) => ({ use: (stage) => inBrowser(stage, start(stage)) });

/** The login waits in one tab, and the user signs in in another. */
const pending = (start) => ({
  isEarly: true,
  isSpent: true,
  hold: async (stage) => (await stage.browser.open(start(stage))).url,
  use: inBrowser,
});

const BY_SESSION = {
  wsfed: live(STARTS.wsfed),
  saml: live(STARTS.saml),
  oidc: live(STARTS.oidc),
  implicit: live((stage) => STARTS.oidc(stage, { response_type: 'id_token token' })),
  'launched wsfed': live(({ url }) => `${url}/launch/wiki`),
  'launched saml': live(({ url }) => `${url}/launch/crm`),
  'pending wsfed': pending(STARTS.wsfed),
  'pending saml': pending(STARTS.saml),
  'pending oidc': pending(STARTS.oidc),
  code: { isSpent: true, hold: newCode, use: redeem },
  refresh: { hold: tokens, use: refresh },
  'API refresh': { hold: apiTokens, use: refresh },
  'offline refresh': { hold: offlineTokens, use: refresh },
  userinfo: { hold: tokens, use: atUserinfo },
  'implicit userinfo': {
    hold: async (stage) =>
      (await arrival(stage, STARTS.oidc(stage, { response_type: 'id_token token' }))).params,
    use: atUserinfo,
  },
  introspection: {
    tellsNothing: true,
    hold: tokens,
    use: (stage, held) => introspect(stage, held.access_token),
  },
  'offline introspection': {
    tellsNothing: true,
    hold: offlineTokens,
    use: (stage, held) => introspect(stage, held.refresh_token),
  },
  'exchange of an access token': {
    hold: tokens,
    use: (stage, held) => exchange(stage, held.access_token, 'access_token'),
  },
  'exchange of an assertion': {
    hold: assertion,
    use: (stage, held) => exchange(stage, encoded(held), 'saml2'),
  },
  'REST validate': {
    tellsNothing: true,
    hold: assertion,
    use: async ({ sts }, held) => byRest(await sts.validate(held, [], AS_SHOP)),
  },
  'REST delegate': {
    hold: assertion,
    use: async ({ sts }, held) => byRest(await sts.issue(onBehalfOf(held), AS_SHOP)),
  },
  'REST renew': {
    isSpent: true,
    hold: delegated,
    use: async ({ sts }, held) => byRest(await sts.renew(held, [], AS_SHOP)),
  },
  'SOAP validate': {
    tellsNothing: true,
    hold: assertion,
    use: (stage, held) => bySoap(stage, 'Validate', [part('ValidateTarget', held)]),
  },
  'SOAP delegate': {
    hold: assertion,
    use: (stage, held) => bySoap(stage, 'Issue', onBehalfOf(held)),
  },
  'SOAP renew': {
    isSpent: true,
    hold: delegated,
    use: (stage, held) => bySoap(stage, 'Renew', [part('RenewTarget', held)]),
  },
};

/** These begin with a token that is addressed to the realm. */
const BY_CREDENTIAL = {
  'REST issue': {
    hold: realmJwt,
    use: async ({ sts }, held) =>
      byRest(
        await sts.issue([appliesTo('orders')], {
          as: null,
          headers: { authorization: `Bearer ${held}` },
        }),
      ),
  },
  'SOAP issue': {
    hold: realmAssertion,
    use: (stage, held) => bySoap(stage, 'Issue', [appliesTo('orders')], held),
  },
  'JWT bearer': {
    hold: realmJwt,
    use: (stage, held) => atTokenEndpoint(stage, { ...asBearer('jwt', held), resource: API }),
  },
  'SAML bearer': {
    hold: realmAssertion,
    use: (stage, held) =>
      atTokenEndpoint(stage, { ...asBearer('saml2', encoded(held)), resource: API }),
  },
  'bearer userinfo': {
    hold: async (stage) => call(stage, 'token', asBearer('jwt', await realmJwt(stage))),
    use: atUserinfo,
  },
};

const BY_CLIENT = {
  'client credentials': { tellsNothing: true, use: (stage) => atTokenEndpoint(stage, OWN, 'job') },
  'client introspection': {
    tellsNothing: true,
    hold: (stage) => call(stage, 'token', OWN, 'job'),
    use: (stage, held) => introspect(stage, held.access_token, 'job'),
  },
};

export const ROUTES = { ...BY_SESSION, ...BY_CREDENTIAL, ...BY_CLIENT };

export const OF_SESSION = Object.keys(BY_SESSION);
export const OF_CREDENTIAL = Object.keys(BY_CREDENTIAL);
export const OF_CLIENT = Object.keys(BY_CLIENT);
export const OF_USER = [...OF_SESSION, ...OF_CREDENTIAL];
export const ALL = Object.keys(ROUTES);

export const routes = (pattern) => ALL.filter((name) => pattern.test(name));
