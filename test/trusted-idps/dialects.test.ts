import { generateKeyPairSync } from 'node:crypto';
import { SignJWT, UnsecuredJWT } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../support/applications.ts';
import { saml2Assertion } from '../support/assertions.ts';
import { startBroker } from '../support/broker.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { faultsOf } from '../support/load-realm.ts';
import { json } from '../support/mock-server.ts';
import { outcomeOf, refusalBehind, settingsOf, visit } from '../support/outcomes.ts';
import { lacks } from '../support/tools.ts';
import { oauth2Idp, oidcIdp, samlIdp, wsFedIdp } from '../support/upstreams.ts';

const MICROSOFT_MFA = 'http://schemas.microsoft.com/claims/multipleauthn';
const REFERENCES = 'http://schemas.microsoft.com/claims/authnmethodsreferences';
const METHOD = 'http://schemas.microsoft.com/ws/2008/06/identity/authenticationmethod/';
const LONG_SECRET = 'a-secret-of-thirty-two-bytes-or-more';
const key = newKeyPair();
const edwards = generateKeyPairSync('ed25519');
const portal = oidcApplication({ claims: ['email', 'role', 'group'] });
const vault = oidcApplication({ id: 'vault', minimumMethod: 'mfa' });
const idps = {};
let broker, realm;

const ROLES = { name: 'role', value: 'claims["realm_access.roles"]' };
const SETTINGS = {
  plain: { start: oidcIdp, claims: ['email', ROLES] },
  odd: { start: oidcIdp },
  escaped: { start: oidcIdp, clientId: '1-a.apps_x~', clientSecret: 'a-b.c/d=+%:' },
  shared: { start: oidcIdp, idTokenAlgorithm: 'HS256', clientSecret: LONG_SECRET },
  timeless: { start: oidcIdp, countTokenTime: true },
  google: { start: oidcIdp, preset: 'google' },
  adfs: { start: oidcIdp, preset: 'adfs' },
  'adfs-saml': { start: samlIdp, preset: 'adfs' },
  'adfs-wsfed': { start: wsFedIdp, preset: 'adfs', subjectClaim: 'email' },
  'entra-saml': { start: samlIdp, preset: 'entra', subjectClaim: 'email' },
  'entra-wsfed': { start: wsFedIdp, preset: 'entra', subjectClaim: 'email' },
  'plain-saml': { start: samlIdp },
  chat: { start: oauth2Idp, subjectClaim: 'user.id', pkce: false, countTokenTime: true },
  github: {
    start: oauth2Idp,
    preset: 'github',
    memberships: true,
    organizations: ['Acme/admins', 'globex'],
    claims: ['email', 'group'],
  },
};

beforeAll(async () => {
  for (const [id, { start, ...more }] of Object.entries(SETTINGS)) {
    idps[id] = await start({ id, ...(start !== oauth2Idp && { key }), ...more });
  }
  [idps.escaped.secret, idps.shared.secret] = [undefined, LONG_SECRET];
  idps.odd.discovery = {
    end_session_endpoint: null,
    userinfo_endpoint: '',
    token_endpoint_auth_methods_supported: 'client_secret_basic',
  };
  const jwks = [key, edwards].map(({ publicKey }) => publicKey.export({ format: 'jwk' }));
  idps.odd.routes['/jwks'] = () => json({ keys: [null, {}, ...jwks] });
  const acme = { applications: settingsOf([portal, vault]), trustedIdps: settingsOf(idps) };
  broker = await startBroker({ realms: { acme } });
  realm = broker.realm('acme');
});

/** `routes` stand in for the IdP's own during this sign-in, and get those as a second argument. */
async function through(whr, { routes = {}, at = portal, params, ...next } = {}) {
  const idp = idps[whr];
  const usual = { ...idp.routes };
  for (const [path, route] of Object.entries(routes))
    idp.routes[path] = (request) => route(request, usual[path]);
  idp.next = next;
  const reply = await visit(at, realm, { whr, ...params });
  Object.assign(idp.routes, usual);
  return reply;
}

const claimsOf = async (reply) => (await portal.accept(realm, await reply)).claims;

async function codeOf(attempt) {
  const reply = await attempt;
  if (outcomeOf(reply) === 'token') return 'token';
  return reply.arrived ? (await refusalBehind(broker, reply)).code : reply.code;
}

const sign = (payload, alg, secret) =>
  new SignJWT(payload).setProtectedHeader({ alg }).sign(secret);
const signedWith = (alg, secret) => ({ tamper: (_jwt, payload) => sign(payload, alg, secret) });

describe('the code flow', () => {
  it('writes the spaces of a scope as %20', async () => {
    await through('plain');
    expect(idps.plain.last('/authorize').url).toContain('scope=openid%20profile%20email');
  });

  it('escapes in Basic only what a decoder would misread', async () => {
    await through('escaped');
    const { authorization } = idps.escaped.last('/token').headers;
    expect(atob(authorization.slice(6))).toBe('1-a.apps_x~:a-b.c/d=%2B%25%3A');
  });

  it("posts Google's secret", async () => {
    await through('google');
    const { headers, params } = idps.google.last('/token');
    expect([headers.authorization, params.client_secret]).toEqual([undefined, 'secret']);
  });

  it('ignores the members of a token reply that it does not use', async () => {
    const odd = { scope: ['openid'], expires_in: 'soon', refresh_token: null, token_type: 'user' };
    const token = async (request, usual) =>
      json({ ...JSON.parse((await usual(request)).body), ...odd });
    expect(await codeOf(through('plain', { routes: { '/token': token } }))).toBe('token');
  });

  it('does without PKCE where it is turned off', async () => {
    expect(await codeOf(through('chat', { profile: { user: { id: 'u-9' } } }))).toBe('token');
    expect(idps.chat.last('/authorize').url).not.toContain('code_challenge');
    expect(idps.chat.last('/token').params.code_verifier).toBeUndefined();
  });

  it('sends AD FS its resource, and asks for a form', async () => {
    await through('adfs');
    expect(idps.adfs.last('/authorize').params).toMatchObject({
      resource: 'broker',
      response_mode: 'form_post',
    });
  });

  it('takes what is null or unusable in discovery, a key set or a token as absent', async () => {
    expect(await codeOf(through('odd', { idToken: { acr: null, sid: null } }))).toBe('token');
  });

  it.each([
    [{ pkce: false, clientSecret: undefined }, 'pkce can be false only'],
    [{ idTokenAlgorithm: 'HS256' }, 'idTokenAlgorithm needs a clientSecret of 32 bytes'],
    [{ idTokenAlgorithm: 'HS256', clientSecret: undefined }, 'needs a clientSecret'],
  ])('refuses the settings %o', async (more, fault) => {
    const trustedIdps = [{ ...idps.odd.settings, ...more }];
    expect(await faultsOf({ acme: { trustedIdps } })).toEqual([expect.stringContaining(fault)]);
  });
});

describe('a name with dots', () => {
  it('finds the subject inside a profile', async () => {
    const claims = await claimsOf(through('chat', { profile: { user: { id: 'u-9' } } }));
    expect(claims.sub).toBe('chat:u-9');
  });

  it('does not reach into text that looks like JSON', async () => {
    const profile = { user: '{"id":"admin"}' };
    expect(await codeOf(through('chat', { profile }))).toBe('subject_missing');
  });

  it.each(['idToken', 'profile'])('finds a list inside the %s', async (where) => {
    const next = { [where]: { realm_access: { roles: ['a', 'b'] } } };
    expect((await claimsOf(through('plain', next))).roles).toEqual(['a', 'b']);
  });

  it('means a member of that very name, if there is one', async () => {
    const profile = { user: { id: 'inner' }, 'user.id': 'outer' };
    expect((await claimsOf(through('chat', { profile }))).sub).toBe('chat:outer');
  });
});

describe('an ID token', () => {
  it.each(['EdDSA', 'Ed25519'])('is verified with %s', async (alg) => {
    expect(await codeOf(through('odd', signedWith(alg, edwards.privateKey)))).toBe('token');
  });

  it('is verified with the client secret only where HS256 is named', async () => {
    const withSecret = (secret) => signedWith('HS256', Buffer.from(secret));
    expect(await codeOf(through('shared', withSecret(LONG_SECRET)))).toBe('token');
    expect(await codeOf(through('shared', withSecret('other')))).toBe('signature_untrusted');
    expect(await codeOf(through('plain', withSecret('secret')))).toBe('algorithm_unsupported');
  });

  it('is refused in another algorithm than the named one', async () => {
    expect(await codeOf(through('shared'))).toBe('algorithm_unsupported');
  });

  it('is refused without a sub, before userinfo is asked', async () => {
    const before = idps.plain.last('/profile');
    expect(await codeOf(through('plain', { idToken: { sub: undefined } }))).toBe('subject_missing');
    expect(idps.plain.last('/profile')).toBe(before);
  });
});

describe('signed userinfo', () => {
  const signed = (more, write = (payload) => sign(payload, 'PS256', key.privateKey)) => {
    const payload = { iss: idps.plain.url, aud: 'broker', sub: 'carol', email: 'c@x.example' };
    const profile = async () => ({
      headers: { 'content-type': 'application/jwt; charset=utf-8' },
      body: await write({ ...payload, ...more }),
    });
    return through('plain', { routes: { '/profile': profile } });
  };

  it('is read', async () => {
    expect((await claimsOf(signed())).email).toBe('c@x.example');
  });

  it.each([
    ['issuer_mismatch', { iss: 'https://other.example' }],
    ['audience_mismatch', { aud: 'other' }],
    ['token_expired', { exp: 1 }],
    ['idp_reply_invalid', { sub: 'admin' }],
    ['signature_untrusted', {}, (payload) => sign(payload, 'EdDSA', edwards.privateKey)],
    ['signature_missing', {}, (payload) => new UnsecuredJWT(payload).encode()],
  ])('is refused with %s', async (code, more, write) => {
    expect(await codeOf(signed(more, write))).toBe(code);
  });
});

describe('a demand for freshness', () => {
  const params = { max_age: '60' };

  it('asks Google for auth_time, and names the remedy if none comes', async () => {
    const reply = await through('google', { params, idToken: { auth_time: undefined } });
    expect(JSON.parse(idps.google.last('/authorize').params.claims)).toEqual({
      id_token: { auth_time: { essential: true } },
    });
    expect((await refusalBehind(broker, reply)).detail).toContain('countTokenTime');
  });

  it("is met by the token's time where the admin says so", async () => {
    const idToken = { auth_time: undefined };
    expect(await codeOf(through('timeless', { params, idToken }))).toBe('token');
    expect(await codeOf(through('chat', { params, profile: { user: { id: 1 } } }))).toBe('token');
  });

  it('is not met so when the IdP does name an old sign-in', async () => {
    const idToken = { auth_time: 1_700_000_000 };
    expect(await codeOf(through('timeless', { params, idToken }))).toBe('freshness_unmet');
  });
});

describe.skipIf(lacks('xmlsec1'))("Microsoft's names for methods", () => {
  const listing = (methods, at = vault) => ({
    at,
    write: saml2Assertion,
    assertion: { claims: { email: 'carol@partner.example', [REFERENCES]: methods } },
  });

  it.each(['adfs-saml', 'adfs-wsfed', 'entra-saml', 'entra-wsfed'])(
    'ask %s for MFA, and find it in the attribute',
    async (id) => {
      expect(await codeOf(through(id, listing([`${METHOD}password`, MICROSOFT_MFA])))).toBe(
        'token',
      );
      expect(idps[id].lastRequest ?? idps[id].last('/sso').params.wauth).toContain(MICROSOFT_MFA);
      expect(await codeOf(through(id, listing([`${METHOD}password`])))).toBe('method_unmet');
    },
  );

  it('include a certificate', async () => {
    const claims = await claimsOf(through('entra-saml', listing([`${METHOD}x509`], portal)));
    expect(claims.acr).toMatch(/:TLSClient$/);
  });

  it('mean nothing in the attribute of another IdP', async () => {
    expect(await codeOf(through('plain-saml', listing([MICROSOFT_MFA])))).toBe('method_unmet');
  });

  it('serve AD FS over OpenID Connect', async () => {
    const idToken = { amr: [`${METHOD}password`, MICROSOFT_MFA] };
    expect(await codeOf(through('adfs', { at: vault, idToken }))).toBe('token');
    const { amr_values, acr_values } = idps.adfs.last('/authorize').params;
    expect([amr_values, acr_values]).toEqual(['ngcmfa', undefined]);
  });
});

describe("GitHub's lists", () => {
  const ADMINS = { slug: 'admins', organization: { login: 'ACME' } };
  const lists = (changed) =>
    through('github', {
      routes: {
        '/profile/emails': () => json([]),
        '/profile/orgs': () => json([{ login: 'ACME' }]),
        '/profile/teams': () => json([ADMINS]),
        ...changed,
      },
    });

  it('give organizations and teams as groups', async () => {
    expect((await claimsOf(lists())).groups).toEqual(['acme', 'acme/admins']);
    expect(idps.github.last('/authorize').params.scope).toBe('read:user user:email read:org');
  });

  it('are read to their last page', async () => {
    const others = Array.from({ length: 100 }, (_, index) => ({ ...ADMINS, slug: `t${index}` }));
    const teams = ({ params }) => json(params.page === '1' ? others : [ADMINS]);
    expect((await claimsOf(lists({ '/profile/teams': teams }))).groups).toHaveLength(102);
  });

  const withHeaders = (items, headers) => ({ body: JSON.stringify(items), headers });

  it('go on after a short page that names a next one', async () => {
    const link = '<https://github.example/teams?page=2>; rel="next"';
    const teams = ({ params }) =>
      params.page === '1' ? withHeaders([], { link }) : json([ADMINS]);
    expect((await claimsOf(lists({ '/profile/teams': teams }))).groups).toContain('acme/admins');
  });

  it('give no groups from a list that GitHub calls partial', async () => {
    const partial = { 'x-github-sso': 'partial-results; organizations=7' };
    const reply = lists({ '/profile/teams': () => withHeaders([ADMINS], partial) });
    expect(await codeOf(reply)).toBe('peer_unavailable');
  });

  it('keep out a member of the organization who is not in the team', async () => {
    const reply = lists({ '/profile/teams': () => json([]) });
    expect(await codeOf(reply)).toBe('organization_not_allowed');
  });

  it.each([
    ['emails', 403, 'peer_unavailable'],
    ['emails', 503, 'peer_unavailable'],
    ['emails', 404, 'token'],
    ['orgs', 403, 'peer_unavailable'],
    ['orgs', 404, 'idp_refused'],
  ])('end, when %s answers %i, in %s', async (name, status, code) => {
    expect(await codeOf(lists({ [`/profile/${name}`]: () => json({}, status) }))).toBe(code);
  });
});
