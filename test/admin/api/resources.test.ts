import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication, wsFedApplication } from '../../support/applications.ts';
import { SECRET } from '../../support/authenticator.ts';
import { ALICE } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { visit } from '../../support/outcomes.ts';
import { expectFault, expectProblem, startAdmin } from './client.ts';

const [portal, closed] = [
  oidcApplication({ consent: false }),
  wsFedApplication({ allow: 'false' }),
];
let broker, api, document, refused;

beforeAll(async () => {
  const { keyFile: key, certificateFile: certificate } = newKeyPair();
  ({ broker, api } = await startAdmin({
    realms: {
      acme: {
        limits: { pendingLogins: 99 },
        events: { keep: '1d' },
        registration: { open: true },
        users: [{ ...ALICE, totpSecret: SECRET }],
        applications: [portal, closed].map(({ settings }) => ({
          ...settings,
          trustedIdps: ['local'],
        })),
        trustedIdps: [{ id: 'gh', preset: 'github', clientId: '1', clientSecret: 'a' }],
      },
      named: { keys: { signing: { key, certificate } } },
    },
  }));
  document = (await api.get('/openapi.json')).body;
  const [browser, realm] = [new Browser(), broker.realm('acme')];
  await portal.accept(realm, await browser.signIn(await visit(portal, realm, {}, browser)));
  refused = await visit(closed, realm, {}, browser);
});

describe('the OpenAPI document', () => {
  it('is valid OpenAPI 3.1', async () => {
    const validator = new Validator();
    expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
    expect(validator.version).toBe('3.1');
  });

  it('describes what every list and every item answers', async () => {
    const ajv = new Ajv2020({ strict: false, validateFormats: false });
    const registered = await fetch(`${broker.realm('acme')}/oidc/register`, {
      method: 'POST',
      body: JSON.stringify({ redirect_uris: ['https://agent.example/callback'] }),
    });
    const ids = {
      'registered-clients': (await registered.json()).client_id,
      applications: 'portal',
      'trusted-idps': 'gh',
      users: 'alice',
      traces: refused.reference,
      people: 'alice',
      history: (await api.get('/realms/acme/history')).body.items[0].id,
      keys: (await api.get('/realms/acme/keys')).body.items?.[0].id,
    };
    for (const [path, { get }] of Object.entries(document.paths).filter(
      ([, methods]) => methods.get?.responses[200].content['application/json'],
    )) {
      const { status, body } = await api.get(
        path
          .replace('{realm}', 'acme')
          .replace('{id}', ids[path.split('/')[3]])
          .replace(/\/people$/, '$&?search=alice'),
      );
      const { schema } = get.responses[200].content['application/json'];
      ajv.validate({ ...schema, components: document.components }, body);
      expect([path, status, ajv.errors]).toEqual([path, 200, null]);
      expect(body.items?.length, path).not.toBe(0);
    }
  });
});

it('names the claims in use', async () => {
  expect((await api.get('/realms/acme/claims')).body.items).toContainEqual({
    name: 'email',
    users: 1,
    takenFrom: ['gh'],
    releasedTo: ['portal', 'wiki'],
  });
});

describe('traces', () => {
  it('are listed newest first, and found by the reference on the error page', async () => {
    const { items, next } = (await api.get('/realms/acme/traces?limit=1')).body;
    expect([items[0].reference, typeof next]).toEqual([refused.reference, 'string']);
    expect((await api.get(`/realms/acme/traces/${refused.reference}`)).text).toContain(
      'access_denied',
    );
  });

  it('are not found from another realm', async () => {
    expectProblem(await api.get(`/realms/named/traces/${refused.reference}`), 404, 'not_found');
  });
});

describe('keys', () => {
  const rotate = (body, realm = 'acme') => api.post(`/realms/${realm}/keys/rotate`, body);
  const signing = async () =>
    (await api.get('/realms/acme/keys')).body.items.filter(({ use }) => use === 'signing');

  it('are listed with no private part', async () => {
    const { text } = await api.get('/realms/named/keys');
    expect(text).toContain('BEGIN CERTIFICATE');
    expect(text).not.toContain('PRIVATE');
  });

  it('are rotated once, and all dropped when compromised', async () => {
    expect((await rotate({ use: 'signing' })).body).toEqual({ rotated: true });
    expect((await rotate({ use: 'signing' })).body).toEqual({ rotated: false });
    const before = await signing();
    expect(before.map(({ stage }) => stage)).toEqual(['current', 'next']);
    await rotate({ use: 'signing', when: 'compromised' });
    const after = await signing();
    expect(after).toMatchObject([{ stage: 'current' }]);
    expect(before.map(({ id }) => id)).not.toContain(after[0].id);
  });

  it('refuses to rotate a key that the realm file names', async () => {
    expectFault(await rotate({}, 'named'), 'use', 'realm file names');
  });

  it('refuses an unknown time to rotate', async () => {
    expectFault(await rotate({ when: 'soon' }), 'when', 'must be one of');
  });
});
