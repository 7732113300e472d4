import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { exportJWK, SignJWT } from 'jose';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { digest } from '../../../src/base/text/secrets.ts';
import { faultsOf } from '../../support/load-realm.ts';
import { json, startMockServer } from '../../support/mock-server.ts';
import { GRANT, TYPE } from '../../support/token-exchange.ts';
import { allow, deviceClient, startDeviceStage } from './device/stage.ts';

const ORDERS = 'https://orders.example/';
const REPLY = 'https://agent.example/callback';
const VERIFIER = 'v'.repeat(43);
const pairOn = (namedCurve) => generateKeyPairSync('ec', { namedCurve });
const [key, earlier] = [pairOn('P-256'), pairOn('P-256')];
const jwksOf = (...pairs) => ({
  keys: pairs.map(({ publicKey }) => publicKey.export({ format: 'jwk' })),
});
const api = (id, more) => ({ id, protocol: 'oidc', clientSecret: 'secret', ...more });
const apis = (tokenFormat) => [{ audience: ORDERS, scopes: ['read'], tokenFormat }];
let stage, browser;

beforeAll(async () => {
  const unusable = [
    generateKeyPairSync('x25519'),
    pairOn('secp256k1'),
    generateKeyPairSync('rsa', { modulusLength: 1024 }),
  ];
  const site = await startMockServer({ '/keys': () => json(jwksOf(...unusable, earlier, key)) });
  const byScope = { claimsByScope: true, scopeClaims: { read: ['email'] }, dpop: 'optional' };
  stage = await startDeviceStage({
    applications: [
      deviceClient('tv'),
      deviceClient('jwt', { apis: apis('jwt'), ...byScope }),
      deviceClient('opaque', { apis: apis('opaque'), ...byScope }),
      api('orders', { introspects: [ORDERS], grants: ['token_exchange'] }),
      api('billing', {
        introspects: ['https://billing.example/'],
        claims: ['email', 'name'],
        sts: true,
        delegates: [{ application: 'orders' }],
      }),
      api('signs', { replyUrls: [REPLY], jwks: `${site.url}/keys` }),
    ],
    registration: { open: true, claims: ['email'], apis: apis('opaque') },
  });
  browser = await stage.signedIn();
});

const signed = (members, header) =>
  new SignJWT({ jti: randomUUID(), ...members })
    .setProtectedHeader({ alg: 'ES256', ...header })
    .setIssuedAt()
    .setExpirationTime('1m')
    .sign(key.privateKey);

const withProof = async () => ({
  headers: {
    dpop: await signed(
      { htm: 'POST', htu: `${stage.issuer}/token` },
      { typ: 'dpop+jwt', jwk: await exportJWK(key.publicKey) },
    ),
  },
});

const requestObject = (client_id, more, header) =>
  signed(
    {
      iss: client_id,
      aud: stage.issuer,
      client_id,
      response_type: 'code',
      redirect_uri: REPLY,
      code_challenge: digest(VERIFIER),
      code_challenge_method: 'S256',
      ...more,
    },
    header,
  );

const callAs = (client_id, path, fields) =>
  stage.post(path, { client_id, client_secret: 'secret', ...fields }, { node: stage.nodes[1] });

describe.each(['jwt', 'opaque'])("a device's bound token in the format %s", (id) => {
  let token;
  beforeAll(async () => {
    const device = await stage.start(id, { scope: 'read' });
    await stage.approve(browser, device);
    token = (await device.poll(await withProof())).access_token;
  });

  it('tells its API the key and the claims of its scope', async () => {
    const { token_type, email, name } = await callAs('orders', 'introspect', { token });
    expect([token_type, email, name]).toEqual(['DPoP', 'alice@acme.example', undefined]);
  });

  it("keeps the client's sid, by which a sign-out names the session, from its API", async () => {
    const { active, sid } = await callAs('orders', 'introspect', { token });
    expect([active, sid]).toEqual([true, undefined]);
  });

  it("tells no claim to whoever asks in its public client's name", async () => {
    const { active, email } = await stage.post('introspect', { client_id: id, token });
    expect([active, email]).toEqual([true, undefined]);
  });

  it('buys its API a token with no further claim', async () => {
    const { access_token } = await callAs('orders', 'token', {
      grant_type: `${GRANT}token-exchange`,
      subject_token: token,
      subject_token_type: `${TYPE}access_token`,
      audience: 'billing',
    });
    const { email, name } = await callAs('billing', 'introspect', { token: access_token });
    expect([email, name]).toEqual(['alice@acme.example', undefined]);
  });
});

describe('a request object', () => {
  it.each([[undefined], ['its own name']])(
    'with the kid %j is taken under one key among many, some of them unusable',
    async (kid) => {
      const request = await requestObject('signs', { scope: 'openid' }, { kid });
      const reply = await browser.open(
        `${stage.issuer}/authorize?client_id=signs&request=${request}`,
      );
      expect(reply.params?.code ?? reply.code).toMatch(/^[\w-]{43}$/);
    },
  );

  it('is no client assertion if its header says what it is', async () => {
    const members = { sub: 'signs', response_type: undefined };
    const { error } = await stage.post('introspect', {
      token: 'any',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await requestObject('signs', members, { typ: 'oauth-authz-req+jwt' }),
    });
    expect(error).toBe('invalid_client');
  });
});

describe('a registered client with keys, PAR and DPoP', () => {
  async function registered() {
    const response = await fetch(`${stage.issuer}/register`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({
        redirect_uris: [REPLY],
        grant_types: ['authorization_code', 'refresh_token'],
        token_endpoint_auth_method: 'private_key_jwt',
        jwks: jwksOf(key),
        dpop_bound_access_tokens: true,
        require_pushed_authorization_requests: true,
      }),
    });
    const { client_id: id } = await response.json();
    const call = async (path, fields, how) => {
      const proof = {
        client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
        client_assertion: await signed({ iss: id, sub: id, aud: stage.issuer }),
      };
      return stage.post(path, { client_id: id, ...proof, ...fields }, how);
    };
    async function signIn() {
      const request = await requestObject(id, { resource: ORDERS });
      const { request_uri } = await call('request', { request });
      const query = new URLSearchParams({ client_id: id, request_uri });
      const { params } = await allow(
        browser,
        await browser.open(`${stage.issuer}/authorize?${query}`),
      );
      const fields = { code: params.code, code_verifier: VERIFIER, redirect_uri: REPLY };
      return call('token', { grant_type: 'authorization_code', ...fields }, await withProof());
    }
    return { id, call, signIn };
  }

  it('gets a bound token, which its API and no other client introspects', async () => {
    const [client, other] = [await registered(), await registered()];
    const { access_token: token } = await client.signIn();
    expect(await callAs('orders', 'introspect', { token })).toMatchObject({
      client_id: client.id,
      scope: 'read',
      token_type: 'DPoP',
      email: 'alice@acme.example',
    });
    expect((await other.call('introspect', { token })).active).toBe(false);
  });

  it('has no device flow', async () => {
    const { call } = await registered();
    expect((await call('devicecode', { scope: 'openid' })).error).toBe('unauthorized_client');
  });

  it('opens no budget in the store beside those of the first', async () => {
    const redis = new Redis(stage.nodes[0].redis.url);
    onTestFinished(() => redis.disconnect());
    const accounts = async () => {
      const records = await Promise.all(
        ['used-client-assertion', 'used-dpop-proof', 'oidc-grant', 'oidc-RefreshToken'].map(
          async (kind) => redis.mget(await redis.keys(`crossrealm:acme:${kind}*`)),
        ),
      );
      return records.map((all) => new Set(all.join().match(/"account":"[^"]+"/g)).size);
    };
    await (await registered()).signIn();
    const before = await accounts();
    await (await registered()).signIn();
    expect(before).not.toContain(0);
    expect(await accounts()).toEqual(before);
  });
});

it.each([
  [{ introspects: [ORDERS], dpop: 'required' }, /dpop.*no effect/],
  [{ introspects: [ORDERS], claimsByScope: true }, /claimsByScope.*no effect/],
  [{ grants: ['token_exchange'], dpop: 'optional' }, /dpop.*no effect/],
  [{ grants: ['client_credentials'], claimsByScope: true }, /claimsByScope.*no effect/],
])('a realm file is refused for %j', async (settings, fault) => {
  const applications = [api('orders', settings)];
  expect(await faultsOf({ acme: { applications } })).toEqual([expect.stringMatching(fault)]);
});
