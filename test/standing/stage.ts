import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashSync } from '@node-rs/argon2';
import { decodeJwt, SignJWT } from 'jose';
import { vi } from 'vitest';
import { stringify } from 'yaml';
import { clientOf as adminOf, TOKEN } from '../admin/api/client.ts';
import { claimsIn } from '../support/applications.ts';
import { startBroker } from '../support/broker.ts';
import { passTime } from '../support/clock.ts';
import { startMockServer } from '../support/mock-server.ts';
import { appliesTo, basic, clientOf, REALM, tokenIn } from '../support/sts.ts';
import { encoded, GRANT, TYPE } from '../support/token-exchange.ts';
import { oidcIdp } from '../support/upstreams.ts';

// A realm that is written from a small plan, and a client for each route that issues a token.

export const PASSWORDS = ['first password', 'second password'];
const HASHES = PASSWORDS.map((one) => hashSync(one, { memoryCost: 64, timeCost: 1 }));

// RFC 7636, appendix B
const VERIFIER = 'dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk';
const CHALLENGE = 'E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM';

export const CAROL = 'partner:carol';

/** `needsRole` is an access rule. A party that is `undefined` is not in the file. */
export const firstPlan = () => ({
  alice: { enabled: true, password: 0, hasRole: true },
  bob: { enabled: true, password: 0, hasRole: true },
  partner: { enabled: true, hasRole: true },
  portal: { enabled: true, needsRole: false },
  phone: { enabled: true, needsRole: false },
  wiki: { enabled: true, needsRole: false },
  api: { enabled: true, needsRole: false },
});

function realmOf(plan, sites, idp) {
  const present = (parties) =>
    Object.entries(parties).flatMap(([id, write]) =>
      plan[id] ? { enabled: plan[id].enabled, ...write(id, plan[id]), ...plan[id].more } : [],
    );
  const user = (username, { password, hasRole }) => ({
    username,
    password: HASHES[password],
    claims: { email: `${username}@acme.example`, role: hasRole ? ['Staff'] : [] },
  });
  const application =
    (more) =>
    (id, { needsRole }) => ({
      id,
      claims: ['role'],
      ...(needsRole && { allow: '"Staff" in claims.role' }),
      ...more(id),
    });
  const client = (id) => ({
    protocol: 'oidc',
    replyUrls: [`${sites.url}/arrive`],
    backchannelLogoutUrl: `${sites.url}/logout`,
    ...(id === 'portal' && {
      clientSecret: 'portal-secret',
      grants: ['authorization_code', 'refresh_token', 'token_exchange'],
    }),
  });
  const service = (id) => ({
    entityId: `urn:test:${id}`,
    ...(id === 'wiki'
      ? { protocol: 'wsfed', sts: true, replyUrls: [`${sites.url}/arrive`], tokenType: 'saml2.0' }
      : { protocol: 'wstrust', delegates: plan.portal ? [{ application: 'portal' }] : [] }),
  });
  return {
    version: 1,
    entityId: REALM,
    users: present({ alice: user, bob: user, keeper: user }),
    applications: present({
      portal: application(client),
      phone: application(client),
      wiki: application(service),
      api: application(service),
    }),
    trustedIdps: present({
      partner: (id, { hasRole }) => ({ ...idp.settings, id, claims: hasRole ? ['role'] : [] }),
    }),
    ...plan.more,
  };
}

/** Each use gives `{ isIssued, hasRole }`, and `isUnavailable` after a 503. */
export async function startStage({ plan = firstPlan(), ...options } = {}) {
  const sites = await startMockServer({ '/logout': () => ({ status: 200 }) });
  const idp = await oidcIdp();
  // One user always stays, so that the realm always takes passwords.
  const write = (wanted) =>
    realmOf({ ...wanted, keeper: { enabled: true, password: 0 } }, sites, idp);
  const env = { CROSSREALM_ADMIN_TOKEN: TOKEN };
  let broker = await startBroker({ realms: { acme: write(plan) }, env, ...options });
  const { folder, port, redis } = broker;
  const url = broker.realm('acme');
  const [file, stopAt] = [join(folder, 'realms/acme/realm.yaml'), /\/arrive/];
  const sts = clientOf(broker);
  const loads = (node) => node.log.filter(({ event }) => event === 'realm_loaded').length;

  function save(wanted) {
    writeFileSync(`${file}.new`, stringify(write(wanted)));
    renameSync(`${file}.new`, file);
  }

  async function post(path, clientId, fields, node = broker) {
    const client_secret = clientId === 'portal' ? 'portal-secret' : '';
    const body = new URLSearchParams({ client_id: clientId, client_secret, ...fields });
    const address = `http://127.0.0.1:${node.port}/realms/acme/oidc/${path}`;
    const response = await fetch(address, { method: 'POST', body });
    return { status: response.status, ...(await response.json()) };
  }

  const outcome = (status, isIssued, role, more) => ({
    isIssued,
    isUnavailable: status === 503,
    hasRole: isIssued ? Boolean(role()) : undefined,
    ...more,
  });
  const ofTokens = (tokens) =>
    outcome(tokens.status, tokens.status === 200, () => decodeJwt(tokens.id_token).roles, {
      tokens,
    });
  const ofSts = ({ status, outcome: said, token }, asked = token) =>
    outcome(status, ['ok', 'valid'].includes(said), () => claimsIn(asked).role, { token, said });

  const stage = {
    url,
    idp,
    admin: adminOf(broker),
    get broker() {
      return broker;
    },
    /** The clients that have got a logout token, with its subject. */
    get notices() {
      const tokens = sites.requests.flatMap(({ params }) => params.logout_token ?? []);
      return tokens.map(decodeJwt).map(({ aud, sub }) => [aud, sub].join(' '));
    },
    save,

    async edit(wanted, nodes = [broker]) {
      const before = nodes.map(loads);
      save(wanted);
      await stage.reloaded(nodes, before);
    },

    reloaded: (nodes, before) =>
      vi.waitUntil(
        async () => {
          await passTime(500);
          return nodes.every((node, at) => loads(node) > before[at]);
        },
        { interval: 5, timeout: 30_000 },
      ),

    /** With a plan, the file changes while no node runs. */
    async restart(wanted) {
      await broker.stop();
      if (wanted) save(wanted);
      broker = await startBroker({ folder, port, redis, env });
    },

    anotherNode: (more) => startBroker({ folder, redis, env, url: broker.url, ...more }),

    /** With no `user`, only a session will do. `asked` says whether the user had to prove anything. */
    async signIn(browser, id, { user, password = 0, isOffline = false, isForced = false } = {}) {
      const whr = user === CAROL ? 'partner' : user && 'local';
      const query =
        id === 'wiki'
          ? { wa: 'wsignin1.0', wtrealm: 'urn:test:wiki', ...(isForced && { wfresh: 0 }) }
          : {
              client_id: id,
              response_type: 'code',
              redirect_uri: `${sites.url}/arrive`,
              scope: isOffline ? 'openid offline_access' : 'openid',
              code_challenge: CHALLENGE,
              code_challenge_method: 'S256',
              ...(isForced ? { prompt: 'login' } : !user && { prompt: 'none' }),
            };
      const path = id === 'wiki' ? 'federation' : 'oidc/authorize';
      const search = new URLSearchParams({ ...query, ...(whr && { whr }) });
      idp.next = { profile: { role: 'Staff' } };
      let page = await browser.open(`${url}/${path}?${search}`, { stopAt });
      if (user && page.$?.('input[type=password]').length)
        page = await browser.signIn(page, user, PASSWORDS[password], { stopAt });
      const { code, wresult } = page.params ?? {};
      if (code) return { ...outcome(200, true, () => false), code };
      const token = wresult && !wresult.includes('Fault') ? tokenIn(wresult) : undefined;
      return outcome(page.status, Boolean(token), () => claimsIn(token).role, { token });
    },

    redeem: async (id, code) =>
      ofTokens(
        await post('token', id, {
          grant_type: 'authorization_code',
          code,
          code_verifier: VERIFIER,
          redirect_uri: `${sites.url}/arrive`,
        }),
      ),

    async tokens(browser, id, how) {
      return (await stage.redeem(id, (await stage.signIn(browser, id, how)).code)).tokens;
    },

    refresh: async (id, { refresh_token }, node) =>
      ofTokens(await post('token', id, { grant_type: 'refresh_token', refresh_token }, node)),

    async userinfo({ access_token }) {
      const headers = { authorization: `Bearer ${access_token}` };
      const response = await fetch(`${url}/oidc/userinfo`, { headers });
      const { roles } = await response.json();
      return outcome(response.status, response.ok, () => roles);
    },

    /** The portal gets a token for the API, for the user of an assertion or of its own access token. */
    async exchange(token) {
      const subject = token.access_token
        ? { subject_token: token.access_token, subject_token_type: `${TYPE}access_token` }
        : { subject_token: encoded(token), subject_token_type: `${TYPE}saml2` };
      const { status, access_token = '' } = await post('token', 'portal', {
        grant_type: `${GRANT}token-exchange`,
        audience: 'urn:test:api',
        requested_token_type: `${TYPE}saml2`,
        ...subject,
      });
      const xml = Buffer.from(access_token, 'base64url').toString();
      return outcome(status, status === 200, () => claimsIn(xml).role, { token: xml });
    },

    /** A token for the realm itself, which is a credential. */
    credential: async (user, password = 0) =>
      ofSts(await sts.issue([], { headers: { authorization: basic(user, PASSWORDS[password]) } })),

    partnersToken: () =>
      new SignJWT({ iss: idp.url, sub: 'carol', aud: REALM, jti: crypto.randomUUID() })
        .setProtectedHeader({ alg: 'RS256' })
        .setIssuedAt()
        .setExpirationTime('5m')
        .sign(idp.key.privateKey),

    buy: async (token) =>
      ofSts(
        await sts.issue([appliesTo('api')], {
          headers: { authorization: `Bearer ${token.startsWith('<') ? encoded(token) : token}` },
        }),
      ),

    validate: async (token) =>
      ofSts(
        await sts.validate(token, [], {
          headers: { authorization: basic('keeper', PASSWORDS[0]) },
        }),
        token,
      ),

    async signOut(browser) {
      const page = await browser.open(`${url}/`, { stopAt: /\/(arrive|authorize)/ });
      const action = page.forms?.find((form) => form.url.includes('sign-out'))?.url;
      if (action) await browser.submit(page, {}, { action, stopAt });
      return Boolean(action);
    },
  };
  return stage;
}
