import { decodeJwt } from 'jose';
import * as openid from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../../support/applications.ts';
import { ALICE } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { faultsOf } from '../../support/load-realm.ts';
import { startOAuthStage } from '../../support/oauth-stage.ts';
import { oidcIdp } from '../../support/upstreams.ts';

const RELEASED = ['email', 'given_name', 'roles', 'badge', 'cost_center'];
const byScope = {
  claims: ['email', 'givenName', 'role', 'badge', { name: 'costCenter', as: 'cost_center' }],
  claimsByScope: true,
  scopeClaims: { staff: ['badge'], orders: ['cost_center'] },
  apis: [{ audience: 'https://orders.example/', scopes: ['orders'] }],
};
const application = (id, more) => oidcApplication({ id, ...more }).settings;
const among = (claims) => RELEASED.filter((name) => name in claims);
const browser = new Browser();
let stage;

beforeAll(async () => {
  const alice = {
    ...ALICE,
    claims: { ...ALICE.claims, badge: '7', costCenter: 'CC1', salary: '1' },
  };
  const applications = [
    application('plain', { claims: byScope.claims }),
    application('scoped', { ...byScope, responseTypes: ['code', 'id_token'] }),
    application('asks', { ...byScope, consent: true }),
  ];
  const trustedIdps = [(await oidcIdp({ id: 'partner', claims: ['email', 'givenName'] })).settings];
  stage = await startOAuthStage({ users: [alice], applications, trustedIdps });
  await browser.signIn((await open('plain', { whr: 'local' })).reply);
});

async function open(id, { claims, ...more }, who = browser) {
  const client = await stage.as(id);
  const named = claims && { claims: typeof claims === 'string' ? claims : JSON.stringify(claims) };
  const { parameters, redeem } = await stage.codeFlow(client, { ...more, ...named });
  const reply = await who.open(openid.buildAuthorizationUrl(client, parameters).href);
  return { client, reply, redeem };
}

async function told(client, tokens) {
  const userinfo = await openid.fetchUserInfo(client, tokens.access_token, openid.skipSubjectCheck);
  return { idToken: among(tokens.claims()), userinfo: among(userinfo) };
}

async function signIn(id, more, who) {
  const { client, reply, redeem } = await open(id, more, who);
  const tokens = await redeem(reply);
  return { client, tokens, ...(await told(client, tokens)) };
}

describe('a client with claimsByScope', () => {
  it.each([
    ['openid', []],
    ['openid email', ['email']],
    ['openid profile roles phone', ['given_name', 'roles']],
    ['openid staff', ['badge']],
  ])('gets for "%s" only %j', async (scope, names) => {
    const { tokens, idToken, userinfo } = await signIn('scoped', { scope });
    expect([idToken, userinfo, tokens.scope]).toEqual([names, names, scope]);
  });

  it("gets as little of a trusted IdP's user", async () => {
    const { idToken } = await signIn(
      'scoped',
      { scope: 'openid profile', whr: 'partner' },
      new Browser(),
    );
    expect(idToken).toEqual(['given_name']);
  });

  it('gets as little by the implicit flow', async () => {
    const { reply } = await open('scoped', {
      scope: 'openid email',
      response_type: 'id_token',
      nonce: 'n',
    });
    expect(among(decodeJwt(reply.params.id_token))).toEqual(['email']);
  });

  it("gets the claims of an API's scope in that API's token alone", async () => {
    const { tokens, idToken } = await signIn('scoped', { scope: 'openid email orders' });
    expect([among(decodeJwt(tokens.access_token)), idToken]).toEqual([
      ['email', 'cost_center'],
      ['email'],
    ]);
  });

  it('gets less at a refresh that asks for less, and cannot ask for more', async () => {
    const { client, tokens } = await signIn('scoped', { scope: 'openid email roles' });
    const refresh = (scope) => openid.refreshTokenGrant(client, tokens.refresh_token, { scope });
    expect(await told(client, await refresh('openid roles'))).toEqual({
      idToken: ['roles'],
      userinfo: ['roles'],
    });
    await expect(refresh('openid profile')).rejects.toMatchObject({ error: 'invalid_scope' });
  });

  it('gets a claim that it names where it wants it, also after a refresh', async () => {
    const claims = { id_token: { badge: { essential: true } }, userinfo: { given_name: null } };
    const { client, tokens, idToken, userinfo } = await signIn('scoped', { claims });
    expect([idToken, userinfo]).toEqual([['badge'], ['given_name']]);
    const later = await openid.refreshTokenGrant(client, tokens.refresh_token);
    expect(await told(client, later)).toEqual({ idToken, userinfo });
  });

  it('gets no claim by name that the realm does not release to it', async () => {
    const { tokens } = await signIn('scoped', {
      claims: { id_token: { salary: { essential: true } } },
    });
    expect(tokens.claims()).not.toHaveProperty('salary');
  });

  it('has the user consent to what it asks for, and to more when it asks for more', async () => {
    const first = await open('asks', { scope: 'openid email' });
    expect(first.reply.html).toContain(ALICE.claims.email);
    expect(first.reply.html).not.toContain('CC1');
    const tokens = await first.redeem(
      await browser.submit(first.reply, {}, 'form[action$="consent"]'),
    );
    expect(among(tokens.claims())).toEqual(['email']);
    expect((await open('asks', { scope: 'openid' })).reply.params.code).toBeDefined();
    expect((await open('asks', { scope: 'openid orders' })).reply.html).toContain('CC1');
  });
});

describe('any other client', () => {
  it("gets all its claims, and not another client's scope", async () => {
    const { idToken, tokens } = await signIn('plain', { scope: 'openid staff' });
    expect([idToken, tokens.scope]).toEqual([RELEASED, 'openid']);
  });

  it('may send the claims parameter as MSAL does', async () => {
    const { idToken } = await signIn('plain', {
      claims: { access_token: { xms_cc: { values: ['CP1'] } } },
    });
    expect(idToken).toEqual(RELEASED);
  });

  it.each([['no JSON'], ['[]'], ['{"id_token": 1}'], ['{"id_token": {"acr": {"values": "mfa"}}}']])(
    'is refused the claims parameter %s',
    async (claims) => {
      expect((await open('plain', { claims })).reply.params.error).toBe('invalid_request');
    },
  );

  it('is refused a sign-in as somebody other than the sub that it names', async () => {
    const as = async (value) =>
      (await open('plain', { claims: { id_token: { sub: { value } } } })).reply.params.error;
    expect([await as('alice'), await as('bob')]).toEqual([undefined, 'login_required']);
  });
});

describe('an acr in the claims parameter', () => {
  const PASSWORD = 'urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport';
  const asking = (acr) => ({ whr: 'local', claims: { id_token: { acr } } });

  it('comes back under the name that was asked for, if it is essential', async () => {
    const { tokens } = await signIn(
      'plain',
      asking({ essential: true, values: ['urn:other', PASSWORD] }),
    );
    expect(tokens.claims().acr).toBe(PASSWORD);
  });

  it('is refused if it is essential and cannot be met', async () => {
    const { reply } = await open(
      'plain',
      asking({ essential: true, value: 'https://refeds.org/profile/mfa' }),
    );
    expect(reply.params.error).toBe('unmet_authentication_requirements');
  });

  it('is refused if it is essential and another method would stand in', async () => {
    const more = { ...asking({ essential: true, value: PASSWORD }), whr: 'partner' };
    expect((await open('plain', more, new Browser())).reply.params.error).toBe(
      'unmet_authentication_requirements',
    );
  });

  it('is a wish if it is not essential', async () => {
    const { tokens } = await signIn('plain', asking({ value: 'https://refeds.org/profile/mfa' }));
    expect(tokens.claims().acr).not.toContain('mfa');
  });
});

it.each([
  [{ scopeClaims: { staff: ['email'] } }, /scopeClaims.*no effect/],
  [{ claimsByScope: true, scopeClaims: { staff: ['badge'] } }, /is not in claims/],
])('a realm file is refused for %j', async (settings, fault) => {
  const applications = [application('portal', settings)];
  expect(await faultsOf({ acme: { applications } })).toEqual([expect.stringMatching(fault)]);
});
