import { X509Certificate } from 'node:crypto';
import { beforeAll, expect, it } from 'vitest';
import { newKeyPair } from '../../support/key-pairs.ts';
import { startAdmin, TOKEN } from '../api/client.ts';
import { adminFile, withToken } from '../console/console.ts';

const VIEWER = 'v'.repeat(32);
let broker, api, browser;

const open = (realm, path = '', by = browser) =>
  by.open(`${broker.url}/admin/realms/${realm}/keys${path}`);
const stagesOn = ({ $ }, use) =>
  $(`#${use} li`)
    .toArray()
    .map(({ attribs }) => attribs['data-stage']);
const rotate = (form, when) => browser.submit(form, { when }, { action: 'rotate' });

beforeAll(async () => {
  const { keyFile: key, certificateFile: certificate } = newKeyPair();
  ({ broker, api } = await startAdmin({
    realms: { acme: {}, named: { keys: { signing: { key, certificate } } } },
    files: { 'admin.yaml': adminFile({ name: 'viewer', token: '${VIEWER}', role: 'viewer' }) },
    env: { VIEWER },
  }));
  ({ browser } = await withToken(broker, TOKEN));
});

it('starts a rotation, shows its timeline, and offers each certificate', async () => {
  const [form, stale] = [await open('acme', '/rotate'), await open('acme', '/rotate')];
  const page = await rotate(form, 'announced');
  expect([stagesOn(page, 'signing'), page.$('.done').text()]).toEqual([
    ['next', 'current'],
    expect.stringContaining('has started'),
  ]);
  const [current, next] = (await api.get('/realms/acme/keys')).body.items;
  const shown = (time) => time.slice(0, 19).replace('T', ' ');
  const fact = (name) => page.$(`#signing dt:contains("${name}") + dd`).text();
  expect(fact('Starts to sign')).toContain(shown(next.until));
  expect(fact('Is retired')).toContain(shown(current.retiredAt));
  const file = await fetch(page.$('#signing a').attr('href'), {
    headers: { authorization: `Bearer ${TOKEN}` },
  });
  expect(file.headers.get('content-disposition')).toMatch(/^attachment; filename="acme-signing-/);
  expect(fact('SHA-256')).toContain(new X509Certificate(await file.text()).fingerprint256);

  expect((await rotate(stale, 'compromised')).$('.caution').text()).toContain(
    'Nothing was rotated',
  );
  const sooner = await rotate(await open('acme', '/rotate'), 'now');
  expect(stagesOn(sooner, 'encryption')).toEqual(['current', 'previous']);
});

it('warns of a certificate that ends soon, and leaves a key that the file names', async () => {
  const page = await rotate(await open('named', '/rotate'), 'announced');
  expect(page.$('#signing').text()).toMatch(/names this key[^]*Expires soon/);
  expect([stagesOn(page, 'signing'), stagesOn(page, 'encryption')]).toEqual([
    ['current'],
    ['next', 'current'],
  ]);
});

it('shows a viewer the keys, and no way to rotate them', async () => {
  const viewer = (await withToken(broker, VIEWER)).browser;
  const { $ } = await open('acme', '', viewer);
  expect([$('a[download]').length > 0, $('a[href$="/rotate"]').length]).toEqual([true, 0]);
  expect((await open('acme', '/rotate', viewer)).status).toBe(403);
});
