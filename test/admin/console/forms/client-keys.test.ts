import { createPrivateKey, createPublicKey } from 'node:crypto';
import { beforeAll, expect, it } from 'vitest';
import { newKeyPair } from '../../../support/key-pairs.ts';
import { expectFault } from '../../api/client.ts';
import { faultAt, field, startConsole } from './stage.ts';

const pair = newKeyPair({ type: 'P-256' });
const setOf = (key) => JSON.stringify({ keys: [key.export({ format: 'jwk' })] }, null, 2);
const KEY_SET = setOf(createPublicKey(pair.key));
const FILE = expect.stringMatching(/^keys-\w{24}\.pem$/);
let at;

beforeAll(async () => {
  at = await startConsole({ realms: { acme: {} } });
});

const add = (id, more) =>
  at.change('/add/applications?protocol=oidc', { id, grants: 'client_credentials', ...more });

it.each([
  ['certificate', pair.certificate],
  ['key-set', KEY_SET],
])('keeps a %s that is pasted into jwks as a file, and makes no secret', async (id, jwks) => {
  await add(id, { jwks });
  expect(at.peer(id).jwks).toEqual(FILE);
  expect(at.peer(id)).not.toHaveProperty('clientSecret');
});

it("does so for a workload, whose page shows the token's audience", async () => {
  const workload = { 'workloads.0.issuer': 'cluster', 'workloads.0.subject': 'job' };
  const page = await add('job', { ...workload, 'workloads.0.jwks': KEY_SET });
  expect(at.peer('job').workloads).toEqual([{ issuer: 'cluster', subject: 'job', jwks: FILE }]);
  expect(at.peer('job')).not.toHaveProperty('clientSecret');
  expect(page.text).toContain('Audience of the workload');
});

it('refuses a private key at its field', async () => {
  expect(faultAt(await add('private', { jwks: pair.key }), 'jwks')).toContain('private key');
});

it('takes public keys by the API, and no private ones', async () => {
  const store = (content) => at.api.post('/realms/acme/files', { kind: 'keys', content });
  expect((await store(KEY_SET)).body.name).toEqual(FILE);
  expectFault(await store(setOf(createPrivateKey(pair.key))), 'keys', 'private key');
});

it('makes a secret for a service, and none for a device', async () => {
  await add('service');
  await add('tv', { grants: 'device_code\nrefresh_token' });
  expect(['service', 'tv'].map((id) => 'clientSecret' in at.peer(id))).toEqual([true, false]);
});

it('has the keys beside the secret', async () => {
  const { $ } = await at.open('/add/applications?protocol=oidc');
  const section = $(field('clientSecret')).closest('details');
  expect(section.find(`${field('jwks')}, ${field('workloads.0.jwks')}`)).toHaveLength(2);
});
