import { createHash, randomUUID } from 'node:crypto';
import { calculateJwkThumbprint, decodeJwt, exportJWK, SignJWT } from 'jose';
import * as openid from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../../support/applications.ts';
import { ALICE } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { startOAuthStage } from '../../support/oauth-stage.ts';
import { refusalBehind } from '../../support/outcomes.ts';
import { oidcIdp } from '../../support/upstreams.ts';

const apis = [{ audience: 'https://orders.example/', scopes: ['orders'] }];
const application = (id, more) => oidcApplication({ id, apis, ...more }).settings;
const [keys, others] = await Promise.all([1, 2].map(() => openid.randomDPoPKeyPair()));
const jwk = await exportJWK(keys.publicKey);
const jkt = await calculateJwkThumbprint(jwk);
const browser = new Browser();
let stage, partner;

beforeAll(async () => {
  partner = await oidcIdp({ id: 'partner' });
  const applications = [
    application('portal'),
    application('either', { dpop: 'optional' }),
    application('spa', { clientSecret: undefined, dpop: 'required' }),
    application('job', { grants: ['client_credentials', 'jwt_bearer'], dpop: 'required' }),
  ];
  stage = await startOAuthStage({ users: [ALICE], applications, trustedIdps: [partner.settings] });
  const client = await stage.as('portal');
  const { parameters } = await stage.codeFlow(client, { whr: 'local' });
  await browser.signIn(await browser.open(openid.buildAuthorizationUrl(client, parameters).href));
});

async function signIn(id, more, signer = keys) {
  const client = await stage.as(id);
  const withKey = (pair) => (pair ? { DPoP: openid.getDPoPHandle(client, pair) } : {});
  const { parameters, redeem } = await stage.codeFlow(client, more);
  const reply = await browser.open(openid.buildAuthorizationUrl(client, parameters).href);
  return { client, withKey, tokens: await redeem(reply, withKey(signer)) };
}

const proof = (path, more) =>
  new SignJWT({
    htm: 'POST',
    htu: `${stage.issuer}/${path}`,
    jti: randomUUID(),
    iat: Math.floor(Date.now() / 1000),
    ...more,
  })
    .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk })
    .sign(keys.privateKey);

async function asJob(
  dpop,
  { node = stage.nodes[0], fields = { grant_type: 'client_credentials' } } = {},
) {
  const response = await fetch(stage.atNode(node, `${stage.issuer}/token`), {
    method: 'POST',
    headers: {
      authorization: `Basic ${btoa('job:job-secret')}`,
      ...(dpop && { dpop: await dpop }),
    },
    body: new URLSearchParams(fields),
  });
  return response.json();
}

describe.each([
  ['an opaque token', 'openid'],
  ['a JWT for an API', 'openid orders'],
])('%s that is bound to a key', (_, scope) => {
  it('opens userinfo with a proof by that key, and with no other', async () => {
    const { client, tokens, withKey } = await signIn('either', { scope });
    expect(tokens.token_type).toBe('dpop');
    const userinfo = (pair) =>
      openid.fetchUserInfo(client, tokens.access_token, 'alice', withKey(pair));
    expect((await userinfo(keys)).email).toBe(ALICE.claims.email);
    for (const pair of [others, undefined])
      await expect(userinfo(pair)).rejects.toMatchObject({ status: 401 });
  });
});

describe('DPoP', () => {
  it('tells an API the key, in the JWT', async () => {
    const { tokens } = await signIn('spa', { scope: 'orders' });
    expect(decodeJwt(tokens.access_token).cnf).toEqual({ jkt });
  });

  it("binds a public client's refresh token", async () => {
    const { client, tokens, withKey } = await signIn('spa');
    const refresh = (pair) =>
      openid.refreshTokenGrant(client, tokens.refresh_token, {}, withKey(pair));
    await expect(refresh(others)).rejects.toMatchObject({ error: 'invalid_grant' });
    await stage.nodes[0].logged({ application: 'spa', code: 'dpop_proof_invalid' });
    expect((await refresh(keys)).token_type).toBe('dpop');
  });

  it('binds a code to the key that its request named', async () => {
    await expect(signIn('spa', { dpop_jkt: jkt }, others)).rejects.toMatchObject({
      error: 'invalid_grant',
    });
    expect((await signIn('spa', { dpop_jkt: jkt })).tokens.token_type).toBe('dpop');
  });

  it('binds a code to the key that pushed its request, through a sign-in', async () => {
    const client = await stage.as('spa');
    const [ours, theirs] = [keys, others].map((pair) => ({
      DPoP: openid.getDPoPHandle(client, pair),
    }));
    const { parameters, redeem } = await stage.codeFlow(client, { whr: 'partner' });
    const url = await openid.buildAuthorizationUrlWithPAR(client, parameters, ours);
    const reply = await new Browser().open(url.href);
    await expect(redeem(reply, theirs)).rejects.toMatchObject({ error: 'invalid_grant' });
    expect((await redeem(reply, ours)).token_type).toBe('dpop');
  });

  it('binds the token that an assertion buys', async () => {
    const iat = Math.floor(Date.now() / 1000);
    const assertion = await new SignJWT({
      iss: partner.url,
      sub: 'carol',
      aud: stage.issuer,
      iat,
      exp: iat + 60,
    })
      .setProtectedHeader({ alg: 'RS256' })
      .sign(partner.key.privateKey);
    const fields = {
      grant_type: 'urn:ietf:params:oauth:grant-type:jwt-bearer',
      assertion,
      scope: 'orders',
    };
    const tokens = await asJob(proof('token'), { fields });
    expect([tokens.token_type, decodeJwt(tokens.access_token).cnf]).toEqual(['DPoP', { jkt }]);
  });

  it('is left to the client where it is optional', async () => {
    expect((await signIn('either', {}, null)).tokens.token_type).toBe('bearer');
  });

  it('is ignored for a client that has not turned it on', async () => {
    const { tokens } = await signIn('portal', { dpop_jkt: jkt });
    const headers = {
      authorization: `Bearer ${tokens.access_token}`,
      dpop: await proof('userinfo'),
    };
    expect(tokens.token_type).toBe('bearer');
    expect((await fetch(`${stage.issuer}/userinfo`, { headers })).status).toBe(200);
  });
});

describe('a proof', () => {
  it('is demanded where DPoP is required', async () => {
    expect(await stage.refusal(signIn('spa', {}, null))).toEqual([
      'invalid_dpop_proof',
      'dpop_proof_invalid',
    ]);
  });

  it.each([
    ['another address', () => proof('userinfo'), 'htu'],
    ['another method', () => proof('token', { htm: 'GET' }), 'htm'],
    ['an old time', () => proof('token', { iat: Math.floor(Date.now() / 1000) - 400 }), 'iat'],
    ['a broken signature', async () => `${(await proof('token')).slice(0, -4)}AAAA`, 'signature'],
  ])('is refused with %s', async (_, make, word) => {
    expect((await asJob(make())).error).toBe('invalid_dpop_proof');
    await expect
      .poll(() => stage.nodes[0].log.findLast(({ code }) => code === 'dpop_proof_invalid').detail)
      .toContain(word);
  });

  it('is refused at another node once it is used', async () => {
    const [used, node] = [await proof('token'), stage.nodes[1]];
    expect((await asJob(used)).token_type).toBe('DPoP');
    const params = await asJob(used, { node });
    expect([params.error, (await refusalBehind(node, { params })).code]).toEqual([
      'invalid_dpop_proof',
      'dpop_proof_replayed',
    ]);
  });

  it('works once when it is sent to two nodes at once', async () => {
    const dpop = await proof('token');
    const answers = await Promise.all(
      [...stage.nodes, ...stage.nodes].map((node) => asJob(dpop, { node })),
    );
    expect(answers.filter((one) => one.access_token)).toHaveLength(1);
  });

  it('works once at userinfo, which then answers with a challenge', async () => {
    const { access_token: token } = (await signIn('spa')).tokens;
    const ath = createHash('sha256').update(token).digest('base64url');
    const headers = {
      authorization: `DPoP ${token}`,
      dpop: await proof('userinfo', { htm: 'GET', ath }),
    };
    const [first, second] = stage.nodes.map(
      (node) => () => fetch(stage.atNode(node, `${stage.issuer}/userinfo`), { headers }),
    );
    expect((await first()).status).toBe(200);
    const again = await second();
    expect([again.status, again.headers.get('www-authenticate')]).toEqual([
      401,
      expect.stringMatching(/^DPoP .*invalid_dpop_proof/),
    ]);
  });
});
