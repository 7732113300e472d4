import { appendFileSync, chmodSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { hashOfSecret } from '../../../src/base/text/secret-hash.ts';
import { oidcApplication, samlApplication } from '../../support/applications.ts';
import { ALICE, BOB, startBroker } from '../../support/broker.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { startMockServer } from '../../support/mock-server.ts';
import { realmFile, save, savedRealm, TOKEN, typed, withToken } from './console.ts';

const crm = samlApplication({
  claims: ['email', { name: 'team', value: '"Sales, East"', required: true }],
  tokenLifetime: '30m',
});

let broker, browser, peers;
const open = (path) => browser.open(`${broker.url}/admin/realms/${path}`);
const saved = (list, id) => savedRealm(broker, 'acme')[list].find((one) => one.id === id);
const paste = async (kind, pasted) => save(browser, await open(`acme/add/${kind}`), { pasted });

beforeAll(async () => {
  peers = await startMockServer({ '/silent': () => new Promise(() => {}) });
  const idp = (id) => ({ id, protocol: 'saml', metadata: `${peers.url}/${id}` });
  broker = await startBroker({
    realms: {
      acme: {
        applications: [crm.settings, samlApplication({ id: 'old' }).settings],
        trustedIdps: [{ id: 'social', preset: 'github', clientId: 'acme' }],
      },
      partner: { users: [ALICE, BOB] },
      shaky: { trustedIdps: [idp('silent'), idp('gone')] },
      locked: {},
    },
    env: { CROSSREALM_ADMIN_TOKEN: TOKEN },
  });
  ({ browser } = await withToken(broker));
});

describe('adding', () => {
  it.each([
    ['saml', 'partner/saml/metadata'],
    ['oidc', 'partner/oidc'],
    ['oidc', 'locked/oidc/.well-known/openid-configuration'],
  ])('detects a %s IdP at %s', async (protocol, path) => {
    const id = `idp${path.length}`;
    const form = await paste('trusted-idps', broker.realm(path));
    const page = await save(browser, form, { id, clientId: 'acme' });
    expect(page.$('.badge').text(), page.text).toBe('Ready');
    expect(page.text).toContain(`${broker.realm('acme')}/trusted-idps/${id}/callback`);
    expect(saved('trustedIdps', id).protocol).toBe(protocol);
  });

  it('takes an IdP by its fields, with a pasted certificate', async () => {
    const page = await save(browser, await open('acme/add/trusted-idps?protocol=wsfed'), {
      id: 'by-hand',
      entityId: 'urn:by-hand',
      signInUrl: 'https://idp.example/',
      certificates: newKeyPair({ type: 'P-256' }).certificate,
    });
    expect(page.text).toContain('Certificate valid until');
  });

  it('shows the name and the reply address that an IdP really knows the realm by', async () => {
    const page = await save(browser, await open('acme/add/trusted-idps?protocol=wsfed'), {
      id: 'moved',
      metadata: broker.realm('locked/FederationMetadata/2007-06/FederationMetadata.xml'),
      knownAs: 'urn:old',
      replyPath: '/federation',
    });
    const value = (label) => page.$(`dt:contains("${label}") + dd code`).text();
    expect(value('Identifier'), page.text).toBe('urn:old');
    expect(value('Reply URL')).toBe(broker.realm('acme/federation'));
  });

  it('takes a preset, and writes only what was typed', async () => {
    await save(browser, await open('acme/add/applications?protocol=saml&preset=aws'));
    expect(saved('applications', 'aws')).toEqual({ id: 'aws', protocol: 'saml', preset: 'aws' });
  });

  it.each([
    ['words', () => 'hello', 'neither metadata nor'],
    ['broken XML', () => '<a>', 'cannot be used'],
    ['a missing page', () => `${peers.url}/gone`, '404'],
    ["an IdP's metadata", () => `${broker.realm('partner')}/saml/metadata`, 'no application'],
  ])('explains %s, and keeps what was pasted', async (_what, pasted, fault) => {
    const page = await paste('applications', pasted());
    expect(page.code).toBe('edit_invalid');
    expect(page.$('#pasted-fault').text()).toContain(fault);
    expect(typed(page, '#pasted')).toBe(pasted());
  });

  it("shows a client's secret once, and one reset replaces it once", async () => {
    const secretOn = (page) => page.$('dt:contains("Client secret") + dd code').text();
    const form = await open('acme/add/applications?protocol=oidc');
    const replyUrls = oidcApplication().settings.replyUrls[0];
    const first = secretOn(await save(browser, form, { id: 'portal', replyUrls }));
    await save(browser, await open('acme/applications/portal/edit'), { name: 'Portal' });
    expect(saved('applications', 'portal')).toMatchObject({
      name: 'Portal',
      clientSecret: hashOfSecret(first),
    });
    for (const path of ['', '/edit'])
      expect((await open(`acme/applications/portal${path}`)).html).not.toContain(first);
    const question = await open('acme/applications/portal/secret');
    const second = secretOn(await save(browser, question));
    expect(second).not.toBe(first);
    expect(secretOn(await save(browser, question))).toBe(second);
    expect(saved('applications', 'portal').clientSecret).toBe(hashOfSecret(second));
  });
});

describe('editing', () => {
  const edit = () => open('acme/applications/crm/edit');

  it('changes nothing when the form is saved as it came', async () => {
    const before = readFileSync(realmFile(broker, 'acme'), 'utf8');
    expect((await save(browser, await edit())).text).toContain('You changed nothing');
    expect(readFileSync(realmFile(broker, 'acme'), 'utf8')).toBe(before);
  });

  it.each([
    ['replyUrls', 'https://crm.example/a\nftp://crm.example', 'Line 2 must be an https URL'],
    ['claims.1.value', '1 +', 'This cannot be used'],
    ['more', '{ name: a', 'This is not YAML'],
    ['allow', '</textarea>"', 'This cannot be used'],
    ['more', 'tokenLifetme: 1h', 'did you mean "tokenLifetime"?'],
  ])('shows a fault in %s at its field, and keeps %j', async (name, text, fault) => {
    const page = await save(browser, await edit(), { [name]: text });
    expect(page.code).toBe('edit_invalid');
    expect(page.$(`[id="field-${name}-fault"]`).text()).toContain(fault);
    expect(typed(page, `[id="field-${name}"]`)).toBe(text);
  });

  it('explains a stale edit, and saves it when asked again', async () => {
    const mine = await edit();
    await save(browser, await edit(), { name: 'Theirs' });
    const stale = await save(browser, mine, { name: 'Mine' });
    expect(stale.code).toBe('edit_stale');
    expect(stale.$('.caution li').text()).toBe('Name (you changed it too): Theirs');
    expect(saved('applications', 'crm').name).toBe('Theirs');
    await save(browser, stale);
    expect(saved('applications', 'crm').name).toBe('Mine');
  });

  it('deletes only after a confirmation', async () => {
    const question = await open('acme/applications/old/delete');
    expect(saved('applications', 'old')).toBeDefined();
    await save(browser, question);
    expect(saved('applications', 'old')).toBeUndefined();
  });

  it('offers no change to a read-only file', async () => {
    chmodSync(realmFile(broker, 'locked'), 0o444);
    expect((await open('locked')).$('#read-only').text()).toContain('may not write');
    expect((await open('locked/add/applications')).code).toBe('realm_read_only');
  });
});

it.each([
  [{ source: 'local', subject: 'nobody' }, '#verdict', 'The name that was typed fits no account'],
  [{ source: 'social', subject: 'u', claims: 'mail=u@x.example' }, '.steps', 'u@x.example'],
  [{ source: 'social', subject: 'u', claims: 'mail' }, '#claims-fault', 'like group=Staff'],
])('tries a sign-in with %j', async (who, where, says) => {
  const page = await save(browser, await open('acme/try'), { application: 'crm', ...who });
  expect(page.$(where).text()).toContain(says);
});

it('draws a realm whose peers are down, and shows its broken edit', async () => {
  appendFileSync(realmFile(broker, 'shaky'), 'colour: red\n');
  await broker.logged({ event: 'realm_broken', realm: 'shaky' });
  const page = await open('shaky');
  const badges = page.$('.side .badge').toArray();
  expect(badges.map((one) => page.$(one).text())).toEqual(['No answer yet', 'Unavailable']);
  for (const { text } of [page, await browser.open(`${broker.url}/admin`)])
    expect(text).toContain('did you mean "color"?');
});
