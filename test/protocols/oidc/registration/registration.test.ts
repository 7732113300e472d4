import { generateKeyPairSync, randomUUID } from 'node:crypto';
import dns from 'node:dns';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt, SignJWT } from 'jose';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { withToken } from '../../../admin/console/console.ts';
import { TOKEN } from '../../../admin/api/client.ts';
import { Browser } from '../../../support/browser.ts';
import { passTime } from '../../../support/clock.ts';
import { startMockServer } from '../../../support/mock-server.ts';
import { API, CALLBACK, INITIAL, manage, METADATA, send, SETTINGS, startStage } from './stage.ts';

const HOUR = 3_600_000;
const OPEN = { ...SETTINGS, open: true };
const OFFLINE = { resource: API, scope: 'offline_access' };
const keys = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const KEYED = { token_endpoint_auth_method: 'private_key_jwt' };
const jwksOf = (key) => ({ keys: [key.export({ format: 'jwk' })] });
let stage, acme;

beforeAll(async () => {
  stage = await startStage({
    acme: SETTINGS,
    none: undefined,
    guessed: SETTINGS,
    edited: OPEN,
    open: OPEN,
    small: { ...OPEN, maxClients: 3 },
    tight: { ...OPEN, perAddress: 3, perUser: 1, approveWithin: '1h' },
  });
  acme = stage.in('acme');
});

async function assertionOf({ client_id }) {
  const claims = { iss: client_id, sub: client_id, aud: `${acme.realm}/oidc`, jti: randomUUID() };
  const jwt = new SignJWT(claims)
    .setProtectedHeader({ alg: 'ES256' })
    .setIssuedAt()
    .setExpirationTime('1m');
  return {
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: await jwt.sign(keys.privateKey),
  };
}

describe('registering', () => {
  it('is offered only where the realm has the setting', async () => {
    const endpointIn = async (id) =>
      (await send('GET', `${stage.in(id).realm}/oidc/.well-known/openid-configuration`))
        .registration_endpoint;
    expect([await endpointIn('acme'), await endpointIn('none')]).toEqual([
      `${acme.realm}/oidc/register`,
      undefined,
    ]);
    expect((await stage.in('none').register()).status).toBe(404);
  });

  it('refuses a missing or wrong token, and after ten wrong ones the right one too', async () => {
    const { register } = stage.in('guessed');
    expect(await register({}, null)).toMatchObject({ status: 401, error: 'invalid_token' });
    for (let guess = 0; guess < 10; guess++) expect((await register({}, 'wrong')).status).toBe(401);
    expect((await register()).status).toBe(429);
  });

  it('leaves out what a client may not have, and what is unknown', async () => {
    const client = await acme.register({
      client_id: 'wiki',
      client_name: ' A\u202e\nB ',
      logo_uri: 'no address',
      jwks_uri: null,
      grant_types: ['authorization_code', 'implicit', 'client_credentials'],
      response_types: ['code', 'id_token token'],
      token_endpoint_auth_method: undefined,
    });
    expect(client).toMatchObject({
      status: 201,
      client_name: 'A B',
      grant_types: ['authorization_code'],
      response_types: ['code'],
    });
    expect([client.client_id.split('-')[0], client.logo_uri]).toEqual(['registered', undefined]);
    expect((await acme.token(client, { grant_type: 'client_credentials' })).error).toMatch(
      /unauthorized_client|invalid_request/,
    );
    const implicit = acme.authorizeUrl(client, {
      response_type: 'id_token',
      scope: 'openid',
      nonce: 'n',
    });
    expect((await new Browser().open(implicit)).params.error).toMatch(
      /unauthorized_client|invalid_request/,
    );
  });

  it.each([
    ['no redirect URI', { redirect_uris: [] }, 'invalid_redirect_uri'],
    ['a script as one', { redirect_uris: ['javascript:/x'] }, 'invalid_redirect_uri'],
    ['http off loopback', { redirect_uris: ['http://agent.example/'] }, 'invalid_redirect_uri'],
    ['no grant with a user', { grant_types: ['client_credentials'] }],
    ['only the implicit flow', { response_types: ['id_token'] }],
    ['an unknown proof', { token_endpoint_auth_method: 'tls_client_auth' }],
    ['private_key_jwt with no keys', KEYED],
    ['a private key', { ...KEYED, jwks: jwksOf(keys.privateKey) }],
    ['keys on loopback', { ...KEYED, jwks_uri: 'https://127.0.0.1/keys' }],
    ['a back channel on loopback', { backchannel_logout_uri: 'http://localhost/out' }],
    ['a large body', { padding: 'x'.repeat(17_000) }],
  ])('refuses %s', async (_name, metadata, error = 'invalid_client_metadata') => {
    expect(await acme.register(metadata)).toMatchObject({ status: 400, error });
  });

  it('stores no secret and no token', async () => {
    const client = await acme.register({ token_endpoint_auth_method: 'client_secret_post' });
    const stored = readdirSync(join(stage.broker.folder, 'data/acme'), {
      recursive: true,
      withFileTypes: true,
    })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8'))
      .join();
    const sought = [client.client_id, client.client_secret, client.registration_access_token];
    expect(sought.map((one) => stored.includes(one))).toEqual([true, false, false]);
    expect((await acme.signIn(client)).access_token).toBeDefined();
    expect((await acme.signIn({ ...client, client_secret: 'wrong' })).error).toBe('invalid_client');
  });

  it("answers a browser's preflight", async () => {
    const { headers } = await send('OPTIONS', `${acme.realm}/oidc/register`);
    expect(headers.get('access-control-allow-origin')).toBe('*');
  });

  it('holds the bound over two nodes, and keeps places of their own for strangers', async () => {
    const nodes = [stage.in('small'), stage.in('small', await stage.secondNode())];
    const all = await Promise.all([0, 1, 0, 1, 0, 1, 0, 1].map((at) => nodes[at].register()));
    const made = all.filter(({ status }) => status === 201);
    expect([made.length, all.filter(({ status }) => status === 403).length]).toEqual([3, 5]);
    const waiting = await nodes[0].register({}, null);
    expect((await nodes[0].signIn(waiting)).reply.code).toBe('registration_full');
    await manage('DELETE', made[0]);
    expect((await nodes[0].signIn(waiting)).access_token).toBeDefined();
  });

  it("refuses a registered client's id in the file", async () => {
    const { client_id: id } = await acme.register();
    const reply = await stage.api.post('/realms/acme/applications', {
      id,
      protocol: 'oidc',
      replyUrls: [CALLBACK],
    });
    expect(reply.text).toContain("a registered client's id");
  });
});

describe('a registered client', () => {
  it('asks each time, with its name as text, its address and its API', async () => {
    const client = await acme.register({ client_name: '<b>Payroll</b>' });
    const { browser, consent } = await acme.signIn(client);
    for (const words of [
      '<b>Payroll</b>',
      'chose its own name',
      'sent to agent.example',
      API,
      'write',
    ])
      expect(consent.text).toContain(words);
    expect((await browser.open(acme.authorizeUrl(client, { resource: API }))).title).toBe(
      consent.title,
    );
    expect((await browser.open(`${acme.realm}/`)).text).not.toContain('Payroll');
  });

  it('gets the listed claims and API, with no scope and a slash added, and no other', async () => {
    const client = await acme.register();
    const tokens = await acme.signIn(client, { resource: `${API}/` });
    const claims = decodeJwt(
      (await acme.refresh(client, tokens, { resource: `${API}/` })).access_token,
    );
    expect(claims).toMatchObject({ aud: API, scope: 'read write', email: 'alice@acme.example' });
    expect(Object.values(claims)).not.toContain('Alice');
    const other = await new Browser().open(acme.authorizeUrl(client, { resource: `${API}/other` }));
    expect(other.params.error).toBe('invalid_target');
  });

  it('proves itself with its keys', async () => {
    const client = await acme.register({ ...KEYED, jwks: jwksOf(keys.publicKey) });
    const tokens = await acme.signIn(client, {}, { proof: await assertionOf(client) });
    expect([typeof tokens.id_token, (await acme.refresh(client, tokens)).error]).toEqual([
      'string',
      'invalid_client',
    ]);
  });

  it('makes the broker call no name that stands for a private address', async () => {
    const [site, { lookup }] = [await startMockServer({}), dns];
    const spy = vi
      .spyOn(dns, 'lookup')
      .mockImplementation((_host, ...rest) => lookup('127.0.0.1', ...rest));
    onTestFinished(() => spy.mockRestore());
    vi.stubEnv('no_proxy', '*');
    onTestFinished(() => void vi.unstubAllEnvs());
    const at = (path) => `https://inside.example:${new URL(site.url).port}/${path}`;
    const refusalAt = (path) => `${at(path)}: inside.example is not a public address`;
    const client = await acme.register({
      ...KEYED,
      jwks_uri: at('keys'),
      backchannel_logout_uri: at('out'),
    });
    await acme.signIn(client, {}, { proof: await assertionOf(client) });
    await manage('DELETE', client);
    expect(stage.broker.log.map(({ detail }) => detail)).toEqual(
      expect.arrayContaining([refusalAt('keys'), refusalAt('out')]),
    );
  });

  it('reads, changes and deletes itself, with its own token only', async () => {
    const [client, other] = [await acme.register(), await acme.register()];
    const tokens = await acme.signIn(client, OFFLINE);
    const changed = { ...METADATA, client_id: client.client_id, client_name: 'New' };
    for (const token of [null, INITIAL, other.registration_access_token])
      for (const [method, body] of [['GET'], ['PUT', changed], ['DELETE']])
        expect((await send(method, client.registration_client_uri, token, body)).status).toBe(401);
    for (const wrong of [
      { client_id: other.client_id },
      { client_secret: 'mine' },
      { token_endpoint_auth_method: 'client_secret_post' },
    ])
      expect((await manage('PUT', client, { ...changed, ...wrong })).status).toBe(400);
    expect((await manage('PUT', client, changed)).status).toBe(200);
    expect((await manage('GET', client)).client_name).toBe('New');
    for (let change = 1; change < 10; change++) await manage('PUT', client, changed);
    expect((await manage('PUT', client, changed)).status).toBe(429);
    expect([(await manage('DELETE', client)).status, (await manage('GET', client)).status]).toEqual(
      [204, 401],
    );
    expect((await acme.refresh(client, tokens)).error).toBe('invalid_client');
    expect((await stage.api.get('/realms/acme/grants')).text).not.toContain(client.client_id);
  });

  it('loses its grant on the account page', async () => {
    const client = await acme.register({ client_name: 'A first agent' });
    const tokens = await acme.signIn(client, OFFLINE, { user: 'bob' });
    const page = await tokens.browser.open(`${acme.realm}/account`);
    expect(page.text).toMatch(/A first agent.*chose its own name/);
    await tokens.browser.submit(page, {}, { action: 'applications/remove' });
    expect((await acme.refresh(client, tokens)).error).toBe('invalid_grant');
  });

  it('is found and removed by an admin, with events', async () => {
    const [one, other] = [
      await acme.register({ client_name: 'Needle one' }),
      await acme.register({ client_name: 'Needle two' }),
    ];
    const tokens = await acme.signIn(one);
    const path = '/realms/acme/registered-clients';
    const found = await stage.api.get(`${path}?search=NEEDLE+alice`);
    expect(found.body.items).toMatchObject([
      { id: one.client_id, state: 'active', approvedBy: 'alice' },
    ]);
    expect(found.text).not.toContain('sha256');
    expect((await stage.api.delete(`${path}/${other.client_id}`)).status).toBe(204);

    const { browser } = await withToken(stage.broker, TOKEN);
    const list = await browser.open(`${stage.broker.url}/admin${path}?search=needle`);
    expect(list.$('#clients a').text()).toBe('Needle one');
    const page = await browser.open(list.$('#clients a').attr('href'));
    expect((await browser.submit(page, {}, { action: 'remove' })).text).toContain('Removed');
    expect((await acme.refresh(one, tokens)).error).toBe('invalid_client');
    expect((await tokens.browser.open(`${acme.realm}/account`)).text).not.toContain(one.client_id);
    const events = await stage.api.get(`/realms/acme/events?application=${one.client_id}`);
    expect(events.body.items.map(({ action }) => action)).toEqual(
      expect.arrayContaining(['client_registered', 'client_approved', 'delete']),
    );
  });

  it("is governed by today's settings", async () => {
    const edited = stage.in('edited');
    const [byToken, stranger] = [await edited.register(), await edited.register({}, null)];
    const [tokens, strangers] = [
      await edited.signIn(byToken, OFFLINE),
      await edited.signIn(stranger),
    ];
    const after = async (settings) => {
      await edited.setTo(settings);
      const renewed = await edited.refresh(byToken, tokens);
      Object.assign(tokens, renewed);
      return renewed.error ?? decodeJwt(renewed.access_token);
    };
    const less = await after({
      token: 'another',
      tokenLifetime: '1m',
      apis: [{ audience: API, scopes: ['read'] }],
    });
    expect([less.email, less.scope, less.exp - less.iat]).toEqual([undefined, 'read', 60]);
    expect((await edited.refresh(stranger, strangers)).error).toBe('invalid_client');
    expect(await after({ ...SETTINGS, allow: 'subject == "bob"' })).toBe('invalid_grant');
    expect(await after(undefined)).toBe('invalid_client');
    expect(await after(SETTINGS)).toMatchObject({ email: 'alice@acme.example' });
    expect(await after({ ...SETTINGS, offlineLifetime: '1s' })).toBe('invalid_grant');
  });
});

describe('open registration', () => {
  it('still refuses a wrong token', async () => {
    expect((await stage.in('open').register({}, 'wrong')).status).toBe(401);
  });

  it("sends no browser to a stranger's address before a user has answered", async () => {
    const open = stage.in('open');
    const client = await open.register({}, null);
    const { client_id } = client;
    const browser = new Browser();
    for (const url of [
      open.authorizeUrl(client, { prompt: 'none' }),
      open.authorizeUrl(client, { response_type: 'nonsense' }),
      open.authorizeUrl(client, { prompt: 'none', response_mode: 'form_post', state: 's' }),
      `${open.realm}/oidc/logout?${new URLSearchParams({ client_id, post_logout_redirect_uri: CALLBACK })}`,
      `${open.realm}/back-to/${client_id}`,
    ]) {
      const page = await browser.open(url);
      expect([
        url,
        page.arrived,
        page.$?.('[href*="//agent."], [action*="//agent."]').length,
      ]).toEqual([url, undefined, 0]);
    }
    const consent = await browser.signIn(await browser.open(open.authorizeUrl(client)));
    expect((await browser.submit(consent, {}, { action: 'cancel' })).params.error).toBe(
      'access_denied',
    );
    expect((await stage.api.get('/realms/open/events?kind=client')).body.items).toEqual([]);
  });

  it('bounds an address and a user, and keeps only what is approved and used', async () => {
    const tight = stage.in('tight');
    const clients = [];
    while (clients.length < 3) clients.push(await tight.register({}, null));
    const statuses = () =>
      Promise.all(clients.map(async (one) => (await manage('GET', one)).status));
    expect([(await tight.register({}, null)).status, (await tight.register()).status]).toEqual([
      429, 201,
    ]);
    for (const client of clients.slice(0, 2)) await tight.signIn(client);
    expect(await statuses()).toEqual([401, 200, 200]);
    await passTime(HOUR);
    expect(await statuses()).toEqual([401, 200, 401]);
    await passTime(80 * 24 * HOUR);
    await tight.signIn(clients[1], {}, { user: 'bob' });
    await passTime(80 * 24 * HOUR);
    expect(await statuses()).toEqual([401, 200, 401]);
    await passTime(11 * 24 * HOUR);
    expect(await statuses()).toEqual([401, 401, 401]);
  });
});
