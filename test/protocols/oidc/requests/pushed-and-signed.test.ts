import { importPKCS8, SignJWT, UnsecuredJWT } from 'jose';
import * as openid from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../../../support/applications.ts';
import { ALICE } from '../../../support/broker.ts';
import { Browser } from '../../../support/browser.ts';
import { passTime } from '../../../support/clock.ts';
import { newKeyPair } from '../../../support/key-pairs.ts';
import { faultsOf } from '../../../support/load-realm.ts';
import { startOAuthStage } from '../../../support/oauth-stage.ts';
import { refusalBehind } from '../../../support/outcomes.ts';
import { oidcIdp } from '../../../support/upstreams.ts';

const [key, stranger] = [1, 2].map(() => newKeyPair({ type: 'P-256' }));
const application = (id, more) => oidcApplication({ id, ...more }).settings;
let stage, signedIn, signingKey;

beforeAll(async () => {
  const applications = [
    application('portal'),
    application('spa', { clientSecret: undefined }),
    application('pushes', { requirePushedRequests: true }),
    application('signs', { jwks: 'client.pem', requireSignedRequests: true }),
    application('bank', {
      jwks: 'client.pem',
      requireSignedRequests: true,
      requirePushedRequests: true,
    }),
  ];
  const trustedIdps = [(await oidcIdp({ id: 'partner' })).settings];
  const files = { 'acme/client.pem': key.certificate };
  stage = await startOAuthStage({ users: [ALICE], applications, trustedIdps }, { files });
  signingKey = { key: await importPKCS8(key.key, 'ES256'), kid: 'its own name' };
  signedIn = new Browser();
  await signedIn.signIn(await signedIn.open((await start('portal', [], { whr: 'local' })).url));
});

/** A request that is plain, `signed`, `pushed` or both. */
async function start(id, ways, more) {
  const client = await stage.as(id);
  let { parameters, redeem } = await stage.codeFlow(client, more);
  let url = openid.buildAuthorizationUrl(client, parameters);
  if (ways.includes('signed')) {
    url = await openid.buildAuthorizationUrlWithJAR(client, parameters, signingKey);
    parameters = url.searchParams;
  }
  if (ways.includes('pushed')) url = await openid.buildAuthorizationUrlWithPAR(client, parameters);
  return { client, url: url.href, redeem };
}

describe.each([
  ['portal', ['pushed']],
  ['spa', ['pushed']],
  ['pushes', ['pushed']],
  ['signs', ['signed']],
  ['bank', ['signed', 'pushed']],
])('a request of %s that is %j', (id, ways) => {
  it('is answered from a live session, at the other node', async () => {
    const { url, redeem } = await start(id, ways);
    const tokens = await redeem(await signedIn.open(stage.atNode(stage.nodes[1], url)));
    expect(tokens.claims().sub).toBe('alice');
  });

  it("signs a trusted IdP's user in, with offline access", async () => {
    const { url, redeem } = await start(id, ways, {
      whr: 'partner',
      scope: 'openid offline_access',
    });
    const tokens = await redeem(await new Browser().open(url));
    expect([tokens.claims().sub, tokens.scope]).toEqual(['partner:carol', 'openid offline_access']);
  });
});

describe('a pushed request', () => {
  it('is answered once, over both nodes', async () => {
    const { url } = await start('portal', ['pushed']);
    const opened = [...stage.nodes, ...stage.nodes].map((node) =>
      signedIn.open(stage.atNode(node, url)),
    );
    expect((await Promise.all(opened)).filter(({ params }) => params?.code)).toHaveLength(1);
    expect((await signedIn.open(url)).code).toBe('pushed_request_unknown');
  });

  it('can be opened twice before the user signs in, and not after', async () => {
    const [{ url, redeem }, browser] = [
      await start('portal', ['pushed'], { whr: 'local' }),
      new Browser(),
    ];
    await browser.open(url);
    expect((await redeem(await browser.signIn(await browser.open(url)))).claims().sub).toBe(
      'alice',
    );
    expect((await browser.open(url)).code).toBe('pushed_request_unknown');
  });

  it('is not changed by what the browser adds', async () => {
    const { url, redeem } = await start('portal', ['pushed']);
    const reply = await signedIn.open(
      `${url}&scope=openid+offline_access&state=other&prompt=login`,
    );
    expect((await redeem(reply)).scope).toBe('openid');
  });

  it("is refused under another client's id", async () => {
    const { url } = await start('portal', ['pushed']);
    const page = await signedIn.open(url.replace('client_id=portal', 'client_id=spa'));
    expect([page.arrived, page.code]).toEqual([undefined, 'request_object_invalid']);
  });

  it('is refused at once for an address that is not registered', async () => {
    const pushing = start('portal', ['pushed'], { redirect_uri: 'https://else.example/' });
    await expect(pushing).rejects.toMatchObject({ error: 'invalid_request' });
    await stage.nodes[0].logged({ application: 'portal', code: 'reply_url_unregistered' });
  });

  it('is refused without the secret of its client', async () => {
    const body = new URLSearchParams({ client_id: 'portal', response_type: 'code' });
    expect((await fetch(`${stage.issuer}/request`, { method: 'POST', body })).status).toBe(401);
  });

  it('may have a nonce and no openid, as a plain one may', async () => {
    const { url } = await start('portal', ['pushed'], { scope: 'email', nonce: 'n' });
    expect((await signedIn.open(url)).params.code).toBeDefined();
  });
});

describe('a client that must push or sign', () => {
  it.each([
    ['pushes', [], 'pushes must push its requests'],
    ['signs', [], 'signs must sign its requests'],
    ['bank', ['signed'], 'bank must push its requests'],
  ])('%s is refused a request that is only %j', async (id, ways, detail) => {
    const reply = await signedIn.open((await start(id, ways)).url);
    expect(reply.params.error).toBe('invalid_request');
    expect(await refusalBehind(stage.nodes[0], reply)).toMatchObject({
      code: 'request_unprotected',
      detail,
    });
  });

  it('cannot push what it has not signed', async () => {
    expect(await stage.refusal(start('bank', ['pushed']))).toEqual([
      'invalid_request',
      'request_unprotected',
    ]);
  });
});

describe('a request object', () => {
  const members = (more) => ({
    iss: 'signs',
    aud: stage.issuer,
    client_id: 'signs',
    response_type: 'code',
    scope: 'openid',
    redirect_uri: 'https://signs.example/callback',
    ...more,
  });
  const signed = (more, { privateKey } = key) =>
    new SignJWT(members(more)).setProtectedHeader({ alg: 'ES256' }).sign(privateKey);
  const open = async (request, id = 'signs') =>
    signedIn.open(`${stage.issuer}/authorize?client_id=${id}&request=${await request}`);

  it('needs no key id', async () => {
    expect((await open(signed())).params.code).toBeDefined();
  });

  it.each([
    ["another's key", () => signed({}, stranger)],
    ['no signature', () => new UnsecuredJWT(members()).encode()],
    [
      'an HMAC under the secret',
      () =>
        new SignJWT(members())
          .setProtectedHeader({ alg: 'HS256' })
          .sign(Buffer.from('signs-secret')),
    ],
    ['another audience', () => signed({ aud: 'https://else.example' })],
    ['another issuer', () => signed({ iss: 'bank' })],
    ["another client's id", () => signed({ client_id: 'bank' })],
    ['a past expiry', () => signed({ exp: 1000 })],
    ['the form of no JWT', () => 'words'],
  ])('is refused with %s, and sends the user nowhere', async (_, request) => {
    const page = await open(request());
    expect([page.arrived, page.code]).toEqual([undefined, 'request_object_invalid']);
  });

  it('is refused for a client that has no keys', async () => {
    const request = signed({ iss: 'portal', client_id: 'portal' });
    expect((await open(request, 'portal')).code).toBe('request_object_invalid');
  });

  it('is held to the limits of a plain request', async () => {
    const { params } = await open(signed({ nonce: 'n'.repeat(9000) }));
    expect([params.error, params.code]).toEqual(['invalid_request', undefined]);
  });

  it('is never fetched from an address', async () => {
    const url = `${stage.issuer}/authorize?client_id=signs&request_uri=${stage.issuer}/jwks`;
    expect((await signedIn.open(url)).status).toBe(400);
  });

  it('is offered signed, and not encrypted', async () => {
    const server = (await stage.as('signs')).serverMetadata();
    expect(server).toMatchObject({
      request_parameter_supported: true,
      request_uri_parameter_supported: false,
    });
    expect(Object.keys(server).filter((name) => name.startsWith('request_object_enc'))).toEqual([]);
  });
});

describe('after its minute', () => {
  it('a pushed request cannot be opened, but a sign-in that it began goes on', async () => {
    const [begun, unopened] = [
      await start('bank', ['signed', 'pushed'], { whr: 'local' }),
      await start('portal', ['pushed']),
    ];
    const browser = new Browser();
    const form = await browser.open(begun.url);
    await passTime(5 * 60_000);
    expect((await signedIn.open(unopened.url)).code).toBe('pushed_request_unknown');
    expect((await begun.redeem(await browser.signIn(form))).claims().sub).toBe('alice');
  });
});

it.each([
  [{ requireSignedRequests: true }, /jwks.*is missing/],
  [{ requirePushedRequests: true, grants: ['client_credentials'] }, /no effect/],
  [{ dpop: 'required', responseTypes: ['id_token token'] }, /dpop.*cannot be required/],
  [
    { dpop: 'required', grants: ['client_credentials', 'token_exchange'] },
    /dpop.*cannot be required/,
  ],
])('a realm file is refused for %j', async (settings, fault) => {
  const applications = [application('portal', settings)];
  expect(await faultsOf({ acme: { applications } })).toEqual([expect.stringMatching(fault)]);
});
