import * as openid from 'openid-client';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { oidcApplication } from '../../support/applications.ts';
import { ALICE, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { refusalBehind } from '../../support/outcomes.ts';
import { callAs } from '../../support/saml-requests.ts';

const TOKEN = 'the-token-of-an-admin-0123456789abcdef';
const apis = [{ audience: 'https://orders.example/', scopes: ['read'] }];
const portal = oidcApplication({ apis });
const job = oidcApplication({ id: 'job', apis, grants: ['client_credentials'], replyUrls: [] });
let broker, realm;

beforeAll(async () => {
  const acme = { users: [ALICE], applications: [portal.settings, job.settings] };
  broker = await startBroker({ realms: { acme }, env: { CROSSREALM_ADMIN_TOKEN: TOKEN } });
  realm = broker.realm('acme');
});

const ask = (client, fields, path = 'token') =>
  callAs(client, `${realm}/oidc/${path}`, { grant_type: 'client_credentials', ...fields });

describe("a client's mistake leads by its reference to the cause:", () => {
  const workload = { settings: { id: '' } };
  const assertion = {
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: `e30.${btoa('{"sub":"pod"}').replaceAll('=', '')}.AA`,
  };

  it.each([
    [
      'a resource without its slash',
      () => ask(job, { resource: 'https://orders.example' }),
      'request_invalid',
      'expected ["https://orders.example/"], got "https://orders.example"',
    ],
    ['a grant that it lacks', () => ask(portal), 'request_invalid', 'got "client_credentials"'],
    [
      'a device flow that it lacks',
      () => ask(portal, {}, 'devicecode'),
      'request_invalid',
      'got "device_code"',
    ],
    [
      'a wrong secret',
      () => ask(job, { client_secret: 'wrong' }),
      'credentials_invalid',
      'invalid secret',
    ],
    [
      'a workload with no client id',
      () => ask(workload, assertion),
      'application_unknown',
      'a workload must send its client_id',
    ],
  ])('%s', async (_, send, code, detail) => {
    expect(await refusalBehind(broker, { params: await send() })).toMatchObject({
      code,
      detail: expect.stringContaining(detail),
    });
  });
});

describe('a scope that the client may not have is named', () => {
  it('in the log, for a token about itself', async () => {
    expect((await ask(job, { scope: 'read write' })).scope).toBe('read');
    await broker.logged({ event: 'token', application: 'job', declined: 'write' });
  });

  it("in a sign-in's trace; and an ID token that is introspected is called one", async () => {
    const browser = new Browser();
    const reply = await browser.signIn(
      await browser.open(await portal.start(realm, { scope: 'openid raed' })),
    );
    const { reference } = await broker.logged({ event: 'code' });
    const headers = { authorization: `Bearer ${TOKEN}` };
    const url = `${broker.url}/admin/api/realms/acme/traces/${reference}`;
    await vi.waitFor(
      async () =>
        expect(await (await fetch(url, { headers })).text()).toContain('not allowed":["raed"]'),
      10_000,
    );

    const { tokens } = await portal.accept(realm, reply);
    await openid.tokenIntrospection(await portal.client(realm), tokens.id_token);
    expect((await broker.logged({ code: 'token_inactive' })).detail).toContain('ID token');
  });
});
