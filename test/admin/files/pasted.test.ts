import { appendFileSync, existsSync, utimesSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { newKeyPair } from '../../support/key-pairs.ts';
import { startAdmin, wiki } from '../api/client.ts';

const at = '/realms/acme';
const newCertificate = () => newKeyPair({ type: 'P-256' }).certificate;
let api, pathOf;

beforeAll(async () => {
  ({ api, pathOf } = await startAdmin({
    realms: { acme: {} },
    files: { 'acme/own.pem': newCertificate() },
  }));
});

const paste = async () =>
  (await api.post(`${at}/files`, { kind: 'certificate', content: newCertificate() })).body.name;
const add = (id, ...certificates) =>
  api.post(`${at}/applications`, wiki(id, { protocol: 'saml', certificates }));
const present = (...names) => names.map((name) => existsSync(pathOf('acme', name)));

it('removes a pasted file a day after the last setting that names it, and History brings it back', async () => {
  const [alone, shared] = [await paste(), await paste()];
  await add('one', alone, shared, 'own.pem');
  await add('two', shared);
  const [version] = (await api.get(`${at}/history`)).body.items;
  utimesSync(pathOf('acme', alone), 0, 0);
  await api.remove(`${at}/applications/one`);
  await add('other', shared);
  expect((await add('one', alone)).status).toBe(201);
  await api.remove(`${at}/applications/one`);
  utimesSync(pathOf('acme', alone), 0, 0);
  await api.remove(`${at}/applications/other`);
  expect(present(alone, shared, 'own.pem')).toEqual([false, true, true]);
  expect((await api.post(`${at}/history/${version.id}/restore`)).status).toBe(200);
  expect([present(alone), (await api.get(at)).body.faults]).toEqual([[true], []]);
});

it('gives a new file a day to be named, and keeps one that a comment mentions', async () => {
  const [fresh, old, mentioned] = [await paste(), await paste(), await paste()];
  for (const name of [old, mentioned]) utimesSync(pathOf('acme', name), 0, 0);
  appendFileSync(pathOf('acme'), `# Next year: ${mentioned}\n`);
  await api.post(`${at}/applications`, wiki());
  expect(present(fresh, old, mentioned)).toEqual([true, false, true]);
});

it('gives a file that is stored again a new day', async () => {
  const file = { kind: 'certificate', content: newCertificate() };
  const { name } = (await api.post(`${at}/files`, file)).body;
  utimesSync(pathOf('acme', name), 0, 0);
  await api.post(`${at}/files`, file);
  await api.post(`${at}/applications`, wiki('later'));
  expect(present(name)).toEqual([true]);
});
