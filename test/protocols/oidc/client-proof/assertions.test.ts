import { randomUUID } from 'node:crypto';
import { importPKCS8, SignJWT, UnsecuredJWT } from 'jose';
import * as openid from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../../../support/applications.ts';
import { ALICE, startBroker } from '../../../support/broker.ts';
import { Browser } from '../../../support/browser.ts';
import { passTime } from '../../../support/clock.ts';
import { newKeyPair } from '../../../support/key-pairs.ts';
import { json, startMockServer } from '../../../support/mock-server.ts';
import { refusalBehind } from '../../../support/outcomes.ts';

const TYPE = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
const [POD, JOB] = ['system:serviceaccount:shop:billing', 'repo:acme/shop:ref:refs/heads/main'];
const CLUSTER = 'https://kubernetes.default.svc.cluster.local';
const [key, next, issuerKey, stranger] = [1, 2, 3, 4].map(() => newKeyPair({ type: 'P-256' }));
const keySet = (...keys) => ({ keys: keys.map((one) => one.publicKey.export({ format: 'jwk' })) });
const now = () => Math.floor(Date.now() / 1000);
const portal = oidcApplication({ clientSecret: undefined, jwks: 'job.pem' });
let nodes, issuer, site, published;

beforeAll(async () => {
  published = keySet(key);
  site = await startMockServer({
    '/own-keys': () => json(published),
    '/keys': () => json(keySet(issuerKey)),
    '/.well-known/openid-configuration': () =>
      json({ issuer: site.url, jwks_uri: `${site.url}/keys` }),
  });
  const job = (id, more) => ({ id, protocol: 'oidc', grants: ['client_credentials'], ...more });
  const applications = [
    portal.settings,
    job('job', { jwks: 'job.pem' }),
    job('both', { jwks: 'job.pem', clientSecret: 'both-secret' }),
    job('keeps', { jwks: 'job.pem', reusableAssertions: true }),
    job('remote', { jwks: `${site.url}/own-keys` }),
    job('lost', { jwks: `${site.url}/nothing` }),
    job('secret', { clientSecret: 'secret-secret' }),
    job('pod', { workloads: [{ issuer: CLUSTER, subject: POD, jwks: 'cluster.json' }] }),
    job('ci', {
      workloads: [{ issuer: site.url, subject: JOB, audience: 'sso', singleUse: true }],
    }),
    { id: 'spa', protocol: 'oidc', replyUrls: ['https://spa.example/'] },
  ];
  const first = await startBroker({
    realms: { acme: { users: [ALICE], applications } },
    files: {
      'acme/job.pem': key.certificate,
      'acme/cluster.json': JSON.stringify(keySet(issuerKey)),
    },
    store: 'redis',
  });
  const { folder, redis, url } = first;
  nodes = [first, await startBroker({ folder, redis, url })];
  issuer = `${first.realm('acme')}/oidc`;
});

const sign = (members, { privateKey } = key) =>
  new SignJWT({ aud: issuer, iat: now(), exp: now() + 60, jti: randomUUID(), ...members })
    .setProtectedHeader({ alg: 'ES256', kid: 'any' })
    .sign(privateKey);
const own = (id, more, signer) => sign({ iss: id, sub: id, ...more }, signer);

async function send(assertion, fields, { node = nodes[0], path = 'token', headers } = {}) {
  const form = {
    grant_type: 'client_credentials',
    client_assertion_type: TYPE,
    client_assertion: await assertion,
    ...fields,
  };
  const url = `http://127.0.0.1:${node.port}/realms/acme/oidc/${path}`;
  const response = await fetch(url, { method: 'POST', body: new URLSearchParams(form), headers });
  return { status: response.status, ...(await response.json()) };
}

/** The OAuth error, then the code and the detail that an admin sees. */
async function refusal(assertion, fields, options = {}) {
  const params = await send(assertion, fields, options);
  const { code, detail } = await refusalBehind(options.node ?? nodes[0], { params });
  return `${params.status} ${params.error} ${code}: ${detail}`;
}

const INVALID = '401 invalid_client client_assertion_invalid: ';

describe('a client with a key and no secret', () => {
  const configured = async (id) =>
    openid.discovery(
      new URL(issuer),
      id,
      undefined,
      openid.PrivateKeyJwt(await importPKCS8(key.key, 'ES256')),
      { execute: [openid.allowInsecureRequests] },
    );

  it('is offered private_key_jwt, with no algorithm that takes a shared secret', async () => {
    const server = (await configured('job')).serverMetadata();
    expect(server.token_endpoint_auth_methods_supported).toContain('private_key_jwt');
    expect(server.token_endpoint_auth_signing_alg_values_supported.join()).toMatch(
      /^(?!.*HS).*ES256/,
    );
  });

  it('gets, introspects and revokes a token with openid-client', async () => {
    const client = await configured('job');
    const { access_token: token } = await openid.clientCredentialsGrant(client);
    expect(await openid.tokenIntrospection(client, token)).toMatchObject({ active: true });
    await openid.tokenRevocation(client, token);
    expect(await openid.tokenIntrospection(client, token)).toEqual({ active: false });
  });

  it('signs a user in without PKCE, and keeps its refresh token', async () => {
    const [client, browser] = [await configured('portal'), new Browser()];
    const url = openid.buildAuthorizationUrl(client, {
      redirect_uri: portal.replyUrl,
      scope: 'openid',
    });
    const { params } = await browser.signIn(await browser.open(url.href));
    const reply = new URL(`${portal.replyUrl}?${new URLSearchParams(params)}`);
    const tokens = await openid.authorizationCodeGrant(client, reply);
    expect(tokens.claims().sub).toBe('alice');
    const again = await openid.refreshTokenGrant(client, tokens.refresh_token);
    expect(again.refresh_token).toBe(tokens.refresh_token);
  });

  it.each([
    ['names the token endpoint', () => ({ aud: `${issuer}/token` })],
    ['has no iat', () => ({ iat: undefined })],
    ['has no jti', () => ({ jti: undefined })],
    ['comes from a clock that is half a minute ahead', () => ({ nbf: now() + 30 })],
  ])('may send an assertion that %s', async (_, members) => {
    expect((await send(own('job', members()))).status).toBe(200);
  });

  it.each([
    ["another's key", () => own('job', {}, stranger), 'none of 1 trusted keys'],
    [
      'no signature',
      () => new UnsecuredJWT({ iss: 'job', sub: 'job' }).encode(),
      'the JWT is not signed',
    ],
    [
      'an HMAC under its public key',
      () =>
        new SignJWT({ iss: 'job', sub: 'job', aud: issuer, exp: now() + 60 })
          .setProtectedHeader({ alg: 'HS256' })
          .sign(Buffer.from(key.certificate)),
      'JWT algorithm',
    ],
    ['another audience', () => own('job', { aud: 'https://other.example' }), 'audience'],
    ['no audience', () => own('job', { aud: undefined }), 'audience'],
    ['the audience of another endpoint', () => own('job', { aud: `${issuer}/revoke` }), 'audience'],
    ['another issuer', () => own('job', { iss: 'both' }), 'issuer'],
    ['another subject', () => own('job', { sub: 'both' }), 'subject'],
    ['no expiry', () => own('job', { exp: undefined }), 'the assertion has no exp'],
    ['a past expiry', () => own('job', { exp: now() - 61 }), 'assertion: not valid from'],
    [
      'an expiry next week',
      () => own('job', { exp: now() + 7 * 86_400 }),
      'the assertion expires at',
    ],
    ['a future start', () => own('job', { nbf: now() + 300 }), 'assertion: not valid before'],
    [
      'the members of a request',
      () => own('job', { response_type: 'code' }),
      'this is a request object',
    ],
    ['a binding to a key', () => own('job', { cnf: { jkt: 'a' } }), 'the assertion is bound'],
    ['the form of no JWT', () => 'words', 'this is not a JWT'],
  ])('is refused an assertion with %s', async (_, assertion, detail) => {
    expect(await refusal(assertion(), { client_id: 'job' })).toContain(INVALID + detail);
  });

  it('is refused an assertion that it has used at another node', async () => {
    const assertion = await own('job');
    expect((await send(assertion)).status).toBe(200);
    expect(await refusal(assertion, {}, { node: nodes[1] })).toContain(
      '401 invalid_client client_assertion_replayed',
    );
  });

  it('gets one token for an assertion that is sent to two nodes at once', async () => {
    const assertion = await own('job');
    const answers = await Promise.all(
      [...nodes, ...nodes].map((node) => send(assertion, {}, { node })),
    );
    expect(answers.filter(({ status }) => status === 200)).toHaveLength(1);
  });

  it('may use an assertion again with reusableAssertions', async () => {
    const assertion = await own('keeps');
    for (const node of nodes) expect((await send(assertion, {}, { node })).status).toBe(200);
  });

  it.each([
    ['the text that stands for an assertion', { client_secret: 'an assertion' }, 401],
    ['nothing but its id', {}, 401],
    [
      'an assertion of another type',
      { client_assertion_type: 'saml', client_assertion: 'a.e30.c' },
      401,
    ],
  ])('gets nothing for %s', async (_, fields, status) => {
    const body = new URLSearchParams({
      grant_type: 'client_credentials',
      client_id: 'job',
      ...fields,
    });
    expect((await fetch(`${issuer}/token`, { method: 'POST', body })).status).toBe(status);
  });
});

describe('an assertion', () => {
  it('works beside a secret, while a client changes over', async () => {
    expect((await send(own('both'))).status).toBe(200);
    const body = new URLSearchParams({
      grant_type: 'client_credentials',
      client_id: 'both',
      client_secret: 'both-secret',
    });
    expect((await fetch(`${issuer}/token`, { method: 'POST', body })).status).toBe(200);
  });

  it('is refused in one request with a secret', async () => {
    const headers = { authorization: `Basic ${btoa('both:both-secret')}` };
    expect((await send(own('both'), {}, { headers })).error).toBe('invalid_request');
    expect((await send(own('both'), { client_secret: 'both-secret' })).error).toBe(
      'invalid_request',
    );
  });

  it('is refused for a client that has only a secret', async () => {
    expect(await refusal(own('secret'))).toBe(`${INVALID}secret has neither jwks nor workloads`);
  });

  it('is refused for a public client', async () => {
    expect((await send(own('spa'), { token: 'a' }, { path: 'revoke' })).error).toBe(
      'invalid_client',
    );
  });
});

describe("a workload's token", () => {
  const ofPod = (more, signer = issuerKey) =>
    sign({ iss: CLUSTER, sub: POD, aud: [issuer], ...more }, signer);
  const ofJob = (more) => sign({ iss: site.url, sub: JOB, aud: 'sso', ...more }, issuerKey);

  it('stands for its client again and again, for as long as it is valid', async () => {
    const token = await ofPod({ iat: now() - 7200, exp: now() + 3 * 86_400 });
    for (const node of nodes)
      expect((await send(token, { client_id: 'pod' }, { node })).status).toBe(200);
  });

  it("works once with singleUse, under keys from its issuer's discovery document", async () => {
    const token = await ofJob();
    expect((await send(token, { client_id: 'ci' })).status).toBe(200);
    expect(await refusal(token, { client_id: 'ci' }, { node: nodes[1] })).toContain(
      'client_assertion_replayed',
    );
  });

  it.each([
    ['another subject', () => ofPod({ sub: `${POD}2` }), 'subject'],
    ["the cluster's own audience", () => ofPod({ aud: CLUSTER }), 'audience'],
    ['the token endpoint as its audience', () => ofPod({ aud: `${issuer}/token` }), 'audience'],
    ["another client's issuer", () => ofJob(), 'issuer'],
    ["another's key", () => ofPod({}, key), 'none of 1 trusted keys'],
    ['a past expiry', () => ofPod({ exp: now() - 61 }), 'assertion: not valid from'],
    ['no expiry', () => ofPod({ exp: undefined }), 'the assertion has no exp'],
    ['the client as its issuer', () => own('pod', {}, issuerKey), 'issuer'],
  ])('is refused with %s', async (_, token, detail) => {
    expect(await refusal(token(), { client_id: 'pod' })).toContain(INVALID + detail);
  });
});

describe('keys at a URL', () => {
  it('are a failure of ours, and no fault of the client, while they cannot be fetched', async () => {
    const { status, error } = await send(own('lost'));
    expect([status >= 500, error]).toEqual([true, expect.not.stringContaining('invalid')]);
  });

  it('are fetched again when the client has a new one', async () => {
    expect((await send(own('remote'))).status).toBe(200);
    published = keySet(next);
    await passTime(120_000);
    expect((await send(own('remote', {}, next))).status).toBe(200);
    expect(await refusal(own('remote'))).toContain(INVALID);
  });
});
