import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { calculateJwkThumbprint, decodeJwt, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { PASSWORD, startBroker } from '../../../support/broker.ts';
import { Browser } from '../../../support/browser.ts';
import { passTime } from '../../../support/clock.ts';
import { newKeyPair } from '../../../support/key-pairs.ts';
import { startOAuthStage } from '../../../support/oauth-stage.ts';
import { userinfo } from '../../../support/saml-requests.ts';
import { GRANT } from '../../../support/token-exchange.ts';
import { INACTIVE, ORDERS, partiesAt, REALM } from './parties.ts';

const MINUTE = 60_000;
const [key, otherKey] = await Promise.all([1, 2].map(() => generateKeyPair('ES256')));
const realmKey = newKeyPair();
const browser = new Browser();
let stage, call, authorize, signIn, ownToken, ask, revoke, exchange;

beforeAll(async () => {
  const signing = { key: realmKey.keyFile, certificate: realmKey.certificateFile };
  stage = await startOAuthStage({ ...REALM, keys: { signing } });
  const parties = partiesAt(stage.realm, stage.atNode(stage.nodes[1], stage.realm));
  ({ call, authorize, signIn, ownToken, ask, revoke, exchange } = parties);
});

const userToken = async (id, more) => (await signIn(id, { browser, ...more })).access_token;
const refresh = (id, { refresh_token }) =>
  call(id, 'token', { grant_type: 'refresh_token', refresh_token });
const lastRefusal = (node) => stage.nodes[node].log.findLast(({ event }) => event === 'refusal');

const proofBy = async ({ publicKey, privateKey }) => ({
  dpop: await new SignJWT({ htm: 'POST', htu: `${stage.issuer}/token`, jti: randomUUID() })
    .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(publicKey) })
    .setIssuedAt()
    .sign(privateKey),
});

async function realmJwt() {
  const headers = { authorization: `Basic ${btoa(`alice:${PASSWORD}`)}`, accept: 'text/plain' };
  return (await fetch(`${stage.realm}/sts/token/jwt`, { headers })).text();
}

describe.each(['jwt', 'opaque'])('an access token in the format %s', (id) => {
  const BY_GRANT = {
    code: () => userToken(id),
    refresh: async () => (await refresh(id, await signIn(id, { browser }))).access_token,
    implicit: async () =>
      (await authorize(id, browser, { response_type: 'id_token token' })).access_token,
    bearer: async () => {
      const fields = { grant_type: `${GRANT}jwt-bearer`, assertion: await realmJwt() };
      return (await call(id, 'token', { ...fields, scope: 'read' })).access_token;
    },
  };

  it.each(Object.keys(BY_GRANT))('from the %s grant is active until revoked', async (grant) => {
    const token = await BY_GRANT[grant]();
    expect(token.includes('.')).toBe(id === 'jwt');
    const answer = await ask('plain', token);
    expect(answer).toEqual({
      active: true,
      iss: stage.issuer,
      aud: ORDERS,
      sub: 'alice',
      client_id: id,
      scope: 'read',
      token_type: 'Bearer',
      iat: expect.any(Number),
      exp: expect.closeTo(answer.iat + 3600, -1),
      jti: id === 'jwt' ? decodeJwt(token).jti : undefined,
      acr: expect.stringContaining('Password'),
      amr: ['pwd'],
      auth_time: expect.any(Number),
      email: 'alice@acme.example',
      email_verified: true,
      roles: ['User', 'Admin'],
    });
    expect(await ask(id, token)).toMatchObject(answer);
    expect([await revoke(id, token), await revoke(id, token)]).toEqual([200, 200]);
    expect(await ask('plain', token)).toEqual(INACTIVE);
  });

  it('about its client is revoked alone', async () => {
    const [token, other] = [await ownToken(id), await ownToken(id)];
    expect(await ask('plain', token)).toMatchObject({ sub: id, client_id: id, scope: 'read' });
    expect([await revoke(id, token), await revoke(id, token)]).toEqual([200, 200]);
    expect([await ask('plain', token), await ask(id, token)]).toEqual([INACTIVE, INACTIVE]);
    expect((await ask(id, other)).active).toBe(true);
  });

  it('takes its own authorization with it when it is revoked, and no other', async () => {
    const [tokens, other] = [await signIn(id, { browser }), await userToken(id)];
    expect((await userinfo(stage.realm, tokens.access_token)).status).toBe(200);
    await revoke(id, tokens.access_token);
    expect((await userinfo(stage.realm, tokens.access_token)).status).toBe(401);
    expect((await refresh(id, tokens)).error).toBe('invalid_grant');
    expect((await ask('plain', other)).active).toBe(true);
  });

  it('cannot be revoked by its API', async () => {
    for (const token of [await userToken(id), await ownToken(id)]) {
      expect(await revoke('plain', token)).toBe(200);
      expect((await ask('plain', token)).active).toBe(true);
    }
  });

  it('does not open userinfo without openid', async () => {
    for (const token of [await userToken(id, { scope: 'read' }), await ownToken(id)])
      expect((await userinfo(stage.realm, token)).status).toBe(401);
  });

  it('tells another API nothing, and the log says why', async () => {
    expect(await ask('billing', await userToken(id))).toEqual(INACTIVE);
    expect(lastRefusal(1)).toMatchObject({
      application: 'billing',
      code: 'token_inactive',
      detail: expect.stringContaining(`it is for ${ORDERS}`),
    });
  });

  it('is inactive after a sign-out', async () => {
    const own = new Browser();
    const token = await userToken(id, { browser: own });
    await own.submit(await own.open(`${stage.realm}/`), {}, { action: 'sign-out' });
    expect(await ask('plain', token)).toEqual(INACTIVE);
  });

  it('tells of the sign-in that bought it, and not of a later one', async () => {
    const own = new Browser();
    const token = await userToken(id, { browser: own });
    const { auth_time } = await ask('plain', token);
    await passTime(5000);
    const later = await userToken(id, { browser: own, prompt: 'login' });
    expect((await ask('plain', later)).auth_time).toBeGreaterThan(auth_time);
    expect(await ask('plain', token)).toMatchObject({ active: true, auth_time });
  });

  it.each([id, 'orders'])('is exchanged by %s, for no more claims or time', async (caller) => {
    const token = await userToken(id);
    await passTime(MINUTE);
    const { access_token: bought } = await exchange(caller, token, 'billing');
    const answer = await ask('billing', bought);
    expect(answer).toMatchObject({
      active: true,
      aud: 'billing',
      sub: 'alice',
      client_id: caller,
      act: { sub: caller },
      roles: ['User', 'Admin'],
      exp: (await ask('plain', token)).exp,
    });
    const { access_token: next } = await exchange('billing', bought, 'archive');
    for (const members of [answer, decodeJwt(bought), decodeJwt(next)])
      expect([members.email, members.given_name]).toEqual(['alice@acme.example', undefined]);
  });

  it.each([
    ['an API that it is not meant for', 'billing', 'archive', 'token_unknown'],
    ['its API, for a target that does not list that', 'orders', 'archive', 'delegation_refused'],
  ])('is not exchanged by %s', async (_by, caller, audience, code) => {
    expect((await exchange(caller, await userToken(id), audience)).status).toBe(400);
    expect(lastRefusal(0).code).toBe(code);
  });

  it('is not exchanged once revoked, or if it names no user', async () => {
    const revoked = await userToken(id);
    await revoke(id, revoked);
    for (const token of [revoked, await ownToken(id)])
      expect((await exchange('orders', token, 'billing')).error).toBe('invalid_request');
  });

  describe('that is bound to a key', () => {
    let token;
    beforeAll(async () => void (token = await userToken(id, { headers: await proofBy(key) })));

    it('tells the API which key', async () => {
      const jkt = await calculateJwkThumbprint(await exportJWK(key.publicKey));
      expect(await ask('plain', token)).toMatchObject({ token_type: 'DPoP', cnf: { jkt } });
    });

    it('is exchanged by its client only with a new proof by that key', async () => {
      const proof = await proofBy(key);
      expect((await exchange(id, token, 'billing', proof)).status).toBe(200);
      for (const headers of [{}, await proofBy(otherKey), proof])
        expect((await exchange(id, token, 'billing', headers)).error).toBe('invalid_dpop_proof');
    });

    it('buys its API a token for another API, and none for itself', async () => {
      expect((await exchange('orders', token, 'billing')).status).toBe(200);
      expect((await exchange('orders', token, 'orders')).error).toBe('invalid_target');
      expect(lastRefusal(0).code).toBe('confirmation_unsupported');
    });
  });
});

describe('a JWT from a token exchange', () => {
  const bought = async (more) =>
    (await exchange('orders', await userToken('jwt', more), 'billing')).access_token;

  it('is shown to its target and its client alone', async () => {
    const token = await bought();
    expect((await ask('orders', token)).active).toBe(true);
    expect([await ask('archive', token), await ask('jwt', token)]).toEqual([INACTIVE, INACTIVE]);
  });

  it('is revoked by the client that got it, and not by its target', async () => {
    const token = await bought();
    await revoke('billing', token);
    expect((await ask('billing', token)).active).toBe(true);
    await revoke('orders', token);
    expect(await ask('billing', token)).toEqual(INACTIVE);
  });

  it('is inactive after a sign-out', async () => {
    const own = new Browser();
    const token = await bought({ browser: own });
    await own.submit(await own.open(`${stage.realm}/`), {}, { action: 'sign-out' });
    expect(await ask('billing', token)).toEqual(INACTIVE);
  });
});

describe('an API', () => {
  const resigned = async (change, { privateKey } = realmKey, typ = 'at+jwt') =>
    new SignJWT({ ...decodeJwt(await userToken('jwt')), ...change })
      .setProtectedHeader({ alg: privateKey === key.privateKey ? 'ES256' : 'RS256', typ })
      .sign(privateKey);

  it('takes a JWT on the word of the signature', async () => {
    expect((await ask('plain', await resigned({}))).active).toBe(true);
  });

  it.each([
    ['an ID token', async () => (await signIn('jwt', { browser })).id_token],
    ['a refresh token', async () => (await signIn('jwt', { browser })).refresh_token],
    ['a token for userinfo alone', () => userToken('jwt', { scope: 'openid' })],
    ["a user's token for the realm", realmJwt],
    ['a JWT that another key has signed', () => resigned({}, key)],
    ['a JWT of another type', () => resigned({}, realmKey, 'JWT')],
    ["another issuer's JWT", () => resigned({ iss: 'https://other.example' })],
    ['an expired JWT', () => resigned({ exp: Math.floor(Date.now() / 1000) - 1 })],
    ['a JWT of release 0.1, which names no grant', () => resigned({ crossrealm: undefined })],
    ['a header with nothing behind it', () => `${btoa('{"typ":"at+jwt"} ')}..`.replace(/=/g, '')],
  ])('is told nothing of %s', async (_what, make) => {
    const token = await make();
    expect(await ask('plain', token)).toEqual(INACTIVE);
    expect(lastRefusal(1)).toMatchObject({ application: 'plain', code: 'token_inactive' });
    expect(await revoke('plain', token)).toBe(200);
  });

  it('must prove who it is', async () => {
    const fields = { token: await ownToken('jwt'), client_secret: 'wrong' };
    const answer = await call('plain', 'introspect', fields);
    expect([answer.error, answer.active]).toEqual(['invalid_client', undefined]);
    expect((await call('jwt', 'revoke', fields)).status).toBe(401);
    expect((await ask('plain', fields.token)).active).toBe(true);
  });

  it.each(['client_credentials', 'refresh_token'])('has no grant %s', async (grant_type) => {
    const { error } = await call('plain', 'token', { grant_type, refresh_token: 'a' });
    expect(error).toBe('unauthorized_client');
  });
});

describe('the store', () => {
  it('gets no record for a JWT', async () => {
    const redis = new Redis(stage.nodes[0].redis.url);
    const tokens = async () => redis.keys('*:oidc-[AC][cl]*');
    const before = await tokens();
    await Promise.all([userToken('jwt'), ownToken('jwt')]);
    expect(before).toEqual(expect.arrayContaining(await tokens()));
    redis.disconnect();
  });

  it("revives no client's JWT by being lost", async () => {
    const token = await ownToken('jwt');
    await passTime(1000);
    const [{ folder, url }] = stage.nodes;
    const anew = await startBroker({ folder, url });
    expect(await partiesAt(stage.atNode(anew, stage.realm)).ask('plain', token)).toEqual(INACTIVE);
    expect(anew.log.at(-1).detail).toContain('older than the store');
  });

  it('brings 503 while it is away, and no verdict', async () => {
    const tokens = [await userToken('jwt'), await ownToken('jwt')];
    await stage.nodes[0].redis.stop();
    const answers = tokens.flatMap((token) => [
      ask('plain', token).then(({ status }) => status),
      revoke('jwt', token),
    ]);
    expect(await Promise.all(answers)).toEqual([503, 503, 503, 503]);
  });
});
