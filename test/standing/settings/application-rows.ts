import { API, ALL, OF_CLIENT, OF_SESSION, OF_USER, replyUrlOf, routes } from './routes.ts';
import { application, everyApplication, row } from './row.ts';
import { GRANTS } from './stage.ts';

const portal = (settings) => application('portal', settings);
const but = (names, pattern) => names.filter((name) => !pattern.test(name));

const AT_PORTAL = but(
  routes(/oidc|implicit|code|refresh|userinfo|introspection|exchange|bearer/),
  /client/,
);
const OF_GRANTS = but(AT_PORTAL, /oidc|^implicit$|assertion|bearer/);
const OF_ASSERTION = routes(/an assertion|validate|delegate/);
const TO_ORDERS = routes(/exchange|delegate|renew|issue/);
const OFFLINE = routes(/offline/);
const ELSEWHERE = ['https://elsewhere.example/reply'];

const withoutGrant = (grant, ends) =>
  row('applications.grants', `withdraws the grant ${grant}`, {
    change: portal({ grants: GRANTS.filter((one) => one !== grant) }),
    only: AT_PORTAL,
    ends,
  });

export const APPLICATION_ROWS = [
  row('applications.enabled', 'disables the applications', {
    change: {
      applications: {
        ...everyApplication({ enabled: false }).applications,
        job: { enabled: false },
      },
    },
    ends: ALL,
  }),
  row('applications.id', 'removes the applications', { change: { applications: null }, ends: ALL }),
  row('applications.enabled', 'disables a client, and enables it again', {
    change: [application('job', { enabled: false }), application('job', { enabled: true })],
    only: OF_CLIENT,
    ends: ['client introspection'],
  }),
  row('applications.protocol', "gives an application's id to one of another protocol", {
    change: application('wiki', { protocol: 'saml' }),
    only: ['wsfed', 'pending wsfed', 'saml', ...OF_ASSERTION],
    ends: ['wsfed', 'pending wsfed', ...OF_ASSERTION],
  }),
  row('applications.entityId', "gives an application's id to another entity", {
    change: application('wiki', { entityId: 'urn:test:another' }),
    only: ['wsfed', 'saml', ...OF_ASSERTION],
    ends: ['wsfed', ...OF_ASSERTION],
  }),
  row('applications.allow', 'narrows the access rule', {
    change: everyApplication({ allow: '"Owner" in claims.role' }),
    ends: OF_USER,
  }),
  row('applications.minimumMethod', 'asks for a stronger method', {
    change: everyApplication({ minimumMethod: 'certificate' }),
    ends: OF_USER,
  }),
  row('applications.trustedIdps', 'closes a way to sign in', {
    user: 'oidc',
    change: everyApplication({ trustedIdps: ['local'] }),
    ends: OF_USER,
  }),
  row('applications.claims.name', 'stops releasing a claim', {
    change: everyApplication({ claims: ['email'] }),
    loses: 'Admin',
  }),
  row('applications.claims.value', "narrows a claim's values", {
    change: everyApplication({
      claims: [{ name: 'role', value: 'claims.role.filter(one, one != "Admin")' }],
    }),
    loses: 'Admin',
  }),
  row('applications.claims.type', 'gives a claim a type that its values lack', {
    change: everyApplication({ claims: [{ name: 'role', type: 'number' }] }),
    loses: 'Admin',
  }),
  row('applications.claims.as', 'renames a claim', {
    before: everyApplication({ claims: [{ name: 'role', as: 'urn:powers' }] }),
    change: everyApplication({ claims: ['role'] }),
    loses: 'powers',
  }),
  row('applications.claims.required', 'requires a claim that the user lacks', {
    change: everyApplication({ claims: [{ name: 'surname', required: true }] }),
    ends: OF_USER,
  }),
  row('applications.claimsByScope', 'gives a client only the claims of its scopes', {
    change: portal({ claimsByScope: true }),
    only: but(AT_PORTAL, /exchange/),
    loses: 'Admin',
  }),
  row('applications.scopeClaims', 'takes a claim out of a scope', {
    before: portal({ claimsByScope: true, scopeClaims: { openid: ['role'] } }),
    change: portal({ scopeClaims: null }),
    only: but(AT_PORTAL, /exchange|(JWT|SAML) bearer/),
    loses: 'Admin',
  }),
  row('applications.dpop', 'requires DPoP of a client whose tokens are bound to no key', {
    change: application('job', { dpop: 'required' }),
    only: OF_CLIENT,
    ends: OF_CLIENT,
  }),
  row('applications.subject', 'names users by another claim', {
    before: everyApplication({ subject: 'email', claims: [] }),
    change: everyApplication({ subject: null }),
    ends: [...OF_GRANTS, 'bearer userinfo'],
    loses: 'alice@acme.example',
  }),
  row('applications.idpInitiated', 'stops launching', {
    change: { applications: { wiki: { idpInitiated: false }, crm: { idpInitiated: false } } },
    only: routes(/wsfed|saml/),
    ends: routes(/launched/),
  }),
  row('applications.sts', 'takes an application from the STS', {
    change: application('wiki', { sts: false }),
    only: ['wsfed', ...OF_ASSERTION],
    ends: OF_ASSERTION,
  }),
  row('applications.delegates.application', 'removes the delegates', {
    change: application('orders', { delegates: [] }),
    only: TO_ORDERS,
    ends: but(TO_ORDERS, /issue/),
  }),
  row('applications.tokenLifetime', 'shortens the life of tokens', {
    change: {
      applications: {
        ...everyApplication({ tokenLifetime: '20s' }).applications,
        job: { tokenLifetime: '20s' },
      },
    },
    wait: 20_000,
    ends: routes(/userinfo|^(client )?introspection|exchange|validate|delegate|renew/),
  }),
  row('applications.replyUrls', 'removes the reply URLs', {
    change: {
      applications: Object.fromEntries(
        ['wiki', 'crm', 'portal'].map((id) => [id, { replyUrls: ELSEWHERE }]),
      ),
    },
    only: OF_SESSION,
    ends: routes(/^(pending )?(wsfed|saml|oidc)$|^implicit$|^code/),
    loses: replyUrlOf('crm'),
    at: ['launched saml'],
  }),
  row('applications.replyUrlPrefixes', 'removes a prefix of reply URLs', {
    before: application('wiki', {
      replyUrls: ELSEWHERE,
      replyUrlPrefixes: ['https://wiki.example'],
    }),
    change: application('wiki', { replyUrlPrefixes: null }),
    only: routes(/wsfed/),
    ends: ['wsfed', 'pending wsfed'],
  }),
  row('applications.anyLoopbackPort', 'holds a native client to its port', {
    user: 'native',
    before: portal({ replyUrls: ['http://127.0.0.1/reply'], responseTypes: ['code'] }),
    change: portal({ anyLoopbackPort: false }),
    only: ['oidc', 'pending oidc', 'code', 'refresh'],
    ends: ['oidc', 'pending oidc', 'code'],
  }),
  row('applications.clientSecret', 'gives a client a new secret', {
    change: { applications: { portal: { clientSecret: 'new' }, job: { clientSecret: 'new' } } },
    only: [...AT_PORTAL, ...OF_CLIENT],
    ends: but([...AT_PORTAL, ...OF_CLIENT], /implicit|userinfo/),
  }),
  row('applications.consent', 'turns consent on', {
    change: {
      applications: { wiki: { consent: true }, crm: { consent: true }, portal: { consent: true } },
    },
    ends: [...routes(/wsfed|saml|oidc|^implicit$/), ...OF_GRANTS],
  }),
  withoutGrant('refresh_token', routes(/refresh|offline/)),
  withoutGrant('token_exchange', routes(/exchange/)),
  withoutGrant('saml_bearer', ['SAML bearer']),
  withoutGrant('jwt_bearer', ['JWT bearer', 'bearer userinfo']),
  row('applications.grants', 'withdraws the grant authorization_code', {
    change: portal({ grants: GRANTS.slice(2), responseTypes: ['id_token token'] }),
    only: AT_PORTAL,
    ends: but(AT_PORTAL, /implicit|bearer|assertion/),
  }),
  row('applications.grants', 'withdraws the grant client_credentials', {
    change: application('job', { grants: ['jwt_bearer'] }),
    only: OF_CLIENT,
    ends: OF_CLIENT,
  }),
  row('applications.responseTypes', 'withdraws the implicit flow', {
    change: portal({ responseTypes: ['code'] }),
    only: AT_PORTAL,
    ends: routes(/implicit/),
  }),
  row('applications.responseTypes', 'withdraws the response type code', {
    change: portal({ responseTypes: ['id_token token'] }),
    only: AT_PORTAL,
    ends: routes(/oidc|code/),
  }),
  row('applications.apis.audience', 'takes an API away', {
    change: portal({ apis: [] }),
    only: AT_PORTAL,
    ends: ['API refresh', 'JWT bearer', 'SAML bearer'],
  }),
  row('applications.apis.scopes', "takes one of an API's scopes away", {
    change: portal({ apis: [{ audience: API, scopes: ['orders.read'] }] }),
    only: AT_PORTAL,
    loses: 'orders.write',
    at: ['API refresh'],
  }),
  ...['never', 'prompted'].flatMap((offlineAccess) => [
    row('applications.offlineAccess', `sets offlineAccess to ${offlineAccess}`, {
      change: portal({ offlineAccess }),
      only: ['refresh', ...OFFLINE],
      loses: 'offline_access',
      at: ['offline refresh'],
    }),
    row('applications.offlineAccess', `sets it to ${offlineAccess}, and the session ends`, {
      change: { ...portal({ offlineAccess }), sessions: { lifetime: '20s' } },
      wait: 20_000,
      only: OFFLINE,
      ends: OFFLINE,
    }),
  ]),
  row('applications.offlineLifetime', 'shortens offline access', {
    change: portal({ offlineLifetime: '20s' }),
    wait: 20_000,
    only: AT_PORTAL,
    ends: OFFLINE,
  }),
];
