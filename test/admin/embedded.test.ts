import 'reflect-metadata';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { CrossrealmModule } from '../../dist/index.js';
import { realmsFolder } from '../support/broker.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { provideKeyFiles } from '../support/key-stock.ts';
import { freePort } from '../support/ports.ts';
import { atEnd } from '../support/scratch.ts';
import { clientOf, expectFault, KEPT, TOKEN } from './api/client.ts';
import { realmFile, save, savedRealm, withToken } from './console/console.ts';

/** A second copy of zod, which like its older versions shares no registry with ours. */
function hostsZod() {
  vi.stubGlobal('__zod_globalRegistry', undefined);
  const { z } = createRequire(import.meta.url)('zod');
  vi.unstubAllGlobals();
  return z;
}

const z = hostsZod();
const text = z.string().optional();

const badge = {
  protocol: 'badge',
  settings: z.object({
    portalUrl: z.string().describe('Where users show their badges. It must be https.'),
    apiHost: text,
    logoutUrl: text,
    floor: text,
    region: text.meta({ address: true }),
    apiSecret: text,
    apiKey: z.string().meta({ secret: true }).optional(),
    spareSecret: z.array(z.string()).optional(),
    backup: z.object({ server: text, password: text }).optional(),
    extras: z.looseObject({}).optional(),
    labels: z.record(z.string(), z.string()).optional(),
  }),
  stateParameter: 'state',
  signInUrl: ({ portalUrl }) => portalUrl,
  tokenOf: () => undefined,
};
const chat = { protocol: 'chat', settings: z.object({ team: z.string() }), create: () => ({}) };
const people = {
  type: 'people',
  settings: z.object({ endpoint: z.string(), apiKey: z.string().meta({ secret: true }) }),
  findUser: async () => undefined,
  checkPassword: async () => false,
};

const idp = (id, own) => ({
  id,
  protocol: 'badge',
  entityId: `urn:test:${id}`,
  certificates: ['badge.pem'],
  portalUrl: 'https://portal.example/',
  ...own,
});

let broker, api;

beforeAll(async () => {
  const trustedIdps = [
    idp('lobby', { name: 'Lobby', apiKey: 'hidden-key' }),
    idp('named', { apiSecret: 'hidden-secret', labels: { password: 'plain' } }),
    idp('marked', { apiKey: 'hidden-key' }),
    idp('listed', { spareSecret: ['hidden-spare'] }),
    idp('nested', { backup: { server: 'a.example', password: 'hidden-below' } }),
    idp('loose', { extras: { where: 'a.example', key: 'hidden-extra' } }),
    { id: 'team', name: 'Team', protocol: 'chat', team: 'blue' },
  ];
  const directories = [{ type: 'people', endpoint: 'a.example', apiKey: 'hidden-key' }];
  const folder = realmsFolder(
    {
      acme: { trustedIdps, directories },
      own: { directories: [{ type: 'stored', endpoint: 'b.example', apiKey: 'key' }] },
    },
    { 'acme/badge.pem': newKeyPair().certificate },
  );
  await provideKeyFiles(folder, ['acme', 'own']);
  const port = await freePort();
  broker = { folder, url: `http://127.0.0.1:${port}` };
  vi.stubEnv('CROSSREALM_ADMIN_TOKEN', TOKEN);
  atEnd(() => vi.unstubAllEnvs());
  const module = CrossrealmModule.forRoot({
    realms: join(folder, 'realms'),
    data: join(folder, 'data'),
    url: broker.url,
    operatorRoutes: true,
    protocols: [badge],
    strategies: [chat],
    directories: [people, { ...people, type: 'stored' }],
  });
  const host = await NestFactory.create(module, { logger: false, forceCloseConnections: true });
  atEnd(() => host.close());
  await host.listen(port, '127.0.0.1');
  api = clientOf(broker);
});

const at = (id) => `/realms/acme/trusted-idps/${id}`;

describe("a host's settings in the admin API", () => {
  it('hides those that are marked or named as secrets, and those that are not declared', async () => {
    const { text: all, body } = await api.get('/realms/acme/trusted-idps');
    expect(all).not.toContain('hidden');
    expect(Object.fromEntries(body.items.map(({ id, value }) => [id, value]))).toMatchObject({
      named: {
        apiSecret: KEPT,
        portalUrl: 'https://portal.example/',
        labels: { password: 'plain' },
      },
      marked: { apiKey: KEPT },
      nested: { backup: { server: 'a.example', password: KEPT } },
    });
    expect((await api.get('/realms/acme/settings')).body.directories).toEqual([
      { type: 'people', endpoint: 'a.example', apiKey: KEPT },
    ]);
  });

  it('keeps every secret when what was read is written back', async () => {
    const before = readFileSync(realmFile(broker, 'acme'), 'utf8');
    for (const { id, etag, value } of (await api.get('/realms/acme/trusted-idps')).body.items)
      expect((await api.put(at(id), value, etag)).status, id).toBe(200);
    expect(readFileSync(realmFile(broker, 'acme'), 'utf8')).toBe(before);
  });

  it.each([
    ['named', { apiHost: 'other.example' }, 'apiSecret'],
    ['named', { region: 'us' }, 'apiSecret'],
    ['marked', { portalUrl: 'https://other.example/' }, 'apiKey'],
    ['listed', { apiHost: 'other.example', spareSecret: [KEPT] }, 'spareSecret'],
    ['nested', { backup: { server: 'other.example', password: KEPT } }, 'backup.password'],
    ['loose', { extras: { where: 'other.example', key: KEPT } }, 'extras.key'],
  ])('refuses to keep the %s secret with %j', async (id, fields, field) => {
    expectFault(await api.change(at(id), fields), field, 'given again');
  });

  it("refuses to keep a directory's secret with another address", async () => {
    const directories = [{ type: 'people', endpoint: 'other.example', apiKey: KEPT }];
    const reply = await api.change('/realms/acme/settings', { directories });
    expectFault(reply, 'directories[0].apiKey', 'given again');
  });

  it('keeps a secret when settings change that do not say where it is sent', async () => {
    const reply = await api.change(at('named'), { floor: '2', logoutUrl: 'https://bye.example/' });
    expect(reply.body).toMatchObject({ floor: '2', apiSecret: KEPT });
  });

  it('tells of a marked secret in the OpenAPI document', async () => {
    const { anyOf } = (await api.get('/openapi.json')).body.components.schemas.TrustedIdp;
    const { properties } = anyOf.find((form) => form.properties.protocol.const === 'badge');
    expect(properties.apiKey.description).toContain(KEPT);
    expect(properties.floor.description).toBeUndefined();
  });
});

describe("a host's protocols in the console", () => {
  let browser;
  const open = (path = '') => browser.open(`${broker.url}/admin/realms/acme${path}`);

  beforeAll(async () => ({ browser } = await withToken(broker, TOKEN)));

  it.each([
    ['lobby', 'badge'],
    ['team', 'chat'],
  ])('lists %s, and shows what its side needs', async (id, protocol) => {
    expect((await open('/trusted-idps')).$(`li:has([href$="/${id}"])`).text()).toContain(protocol);
    const { $ } = await open(`/trusted-idps/${id}`);
    expect($('.lead').text()).toContain(`${protocol} trusted IdP Not checked`);
    expect($('.values').text()).toContain(`${broker.url}/realms/acme/trusted-idps/${id}/callback`);
  });

  it("edits a trusted IdP through controls that come from the host's schema", async () => {
    const form = await open('/trusted-idps/lobby/edit');
    expect(form.$('#field-portalUrl-hint').text()).toContain('Where users show their badges.');
    expect(form.$('#field-apiKey').attr()).toMatchObject({ type: 'password', value: '' });
    expect(form.$('#field-backup input')).toHaveLength(2);
    expect(form.html).not.toContain('hidden-key');
    await save(browser, form, { floor: 'third' });
    expect(savedRealm(broker, 'acme').trustedIdps[0]).toMatchObject({
      floor: 'third',
      apiKey: 'hidden-key',
    });
  });

  it('adds one', async () => {
    const link = (await open('/add/trusted-idps')).$('.chips a:contains("chat")').attr('href');
    await save(browser, await browser.open(link), { id: 'red', team: 'red' });
    expect(savedRealm(broker, 'acme').trustedIdps.at(-1)).toEqual({
      id: 'red',
      protocol: 'chat',
      team: 'red',
    });
  });
});

it('leaves a program its own directory type named stored, as release 0.1 allowed', async () => {
  const { body } = await api.get('/realms/own/settings');
  expect(body.directories).toMatchObject([{ type: 'stored', endpoint: 'b.example' }]);
});
