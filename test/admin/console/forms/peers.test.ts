import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { newKeyPair } from '../../../support/key-pairs.ts';
import { expectFault, KEPT, wiki } from '../../api/client.ts';
import { faultAt, field, held, isFolded, said, startConsole } from './stage.ts';

const [first, second] = [newKeyPair({ type: 'P-256' }), newKeyPair({ type: 'P-256' })];
const TENANT = '11111111-2222-3333-4444-555555555555';
const REALM = `version: 1
applications:
  - id: folded
    protocol: wsfed
    entityId: urn:test:folded
    replyUrls: [https://folded.example/]
    allow: >
      "User" in claims.role
      && source == "local"
  - { id: crm, protocol: saml, entityId: 'urn:test:crm', replyUrls: ['https://crm.example/'], claims: [email] }
  - { id: '\${APP_ID}', protocol: oidc, replyUrls: ['https://variable.example/'] }
  - { id: '..', protocol: oidc, replyUrls: ['https://dots.example/'] }
trustedIdps:
  - { id: partner, protocol: saml, entityId: 'urn:test:partner', signInUrl: 'https://partner.example/', certificates: [first.pem] }
  - { id: social, preset: github, clientId: acme, clientSecret: a-saved-secret }
`;
const metadataOf = (host, padding = '') =>
  `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="https://${host}/">${padding}<SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol"><AssertionConsumerService index="0" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://${host}/acs"/></SPSSODescriptor></EntityDescriptor>`;

let at;
beforeAll(async () => {
  const files = { 'acme/first.pem': first.certificate };
  at = await startConsole({ realms: { acme: REALM }, files, env: { APP_ID: 'from-variable' } });
});

describe('a client for a device', () => {
  it('is added with no redirect URI, and its page has the endpoint', async () => {
    const grants = ['device_code', 'refresh_token'];
    const given = { id: 'tv', grants: grants.join('\n'), withSecret: undefined };
    const page = await at.change('/add/applications?protocol=oidc', given);
    expect(at.peer('tv')).toEqual({
      id: 'tv',
      protocol: 'oidc',
      grants,
      claims: expect.any(Array),
    });
    expect(page.html).toContain('/oidc/devicecode');
    expect((await at.open('/applications/from-variable')).html).not.toContain('/oidc/devicecode');
  });
});

describe('fields', () => {
  it('has one for each setting, with its description, and folds the rarer ones', async () => {
    const page = await at.open('/applications/crm/edit');
    expect(page.$(field('tokenLifetime-hint')).text()).toBe('How long its tokens are valid.');
    expect(page.$(field('tokenLifetime')).attr('placeholder')).toBe('1h');
    expect([isFolded(page, 'tokenLifetime'), isFolded(page, 'allow')]).toEqual([true, false]);
    await at.send(page, { tokenLifetime: '5m', consent: 'true', nameIdFormat: 'persistent' });
    expect(at.peer('crm')).toMatchObject({ tokenLifetime: '5m', nameIdFormat: 'persistent' });
    expect(isFolded(await at.open('/applications/crm/edit'), 'tokenLifetime')).toBe(false);
  });

  it('writes a box only while it differs from the default', async () => {
    await at.change('/applications/crm/edit', { enabled: undefined, consent: undefined });
    expect(at.peer('crm')).toMatchObject({ enabled: false });
    await at.change('/applications/crm/edit', { enabled: 'true' });
    expect(Object.keys(at.peer('crm')).join()).not.toMatch(/enabled|consent/);
  });

  it('takes claims as rows, and two names on a line as two claims', async () => {
    const form = await at.change('/applications/crm/edit', {
      'claims.1.name': 'upn, role',
      do: 'update',
    });
    expect(at.peer('crm').claims).toEqual(['email']);
    const row = { name: 'level', as: 'lvl', required: 'true', type: 'number', value: '"3"' };
    const typed = Object.entries(row).map(([name, text]) => [`claims.3.${name}`, text]);
    await at.send(form, { 'claims.0.name': '', ...Object.fromEntries(typed) });
    expect(at.peer('crm').claims).toEqual(['upn', 'role', { ...row, required: true }]);
  });

  it("adds a claim to an IdP's default ones, and parts domains at commas", async () => {
    const changes = { 'claims.5.name': 'role', domains: 'a.example,b.example' };
    await at.change('/trusted-idps/partner/edit', changes);
    expect(at.peer('partner')).toMatchObject({
      claims: ['email', 'upn', 'name', 'givenName', 'surname', 'role'],
      domains: ['a.example', 'b.example'],
    });
  });

  it('leaves a comma in an address', async () => {
    const replyUrls = 'https://crm.example/a,b\nhttps://crm.example/c, https://crm.example/d';
    await at.change('/applications/crm/edit', { replyUrls });
    expect(at.peer('crm').replyUrls.map((one) => one.slice(20))).toEqual(['a,b', 'c', 'd']);
  });

  it('shows a rule that the file has over two lines, and leaves it as it is', async () => {
    const page = await at.open('/applications/folded/edit');
    expect(held(page, 'allow')).toBe('"User" in claims.role && source == "local"');
    await at.send(page, { name: 'Folded' });
    expect(at.text()).toContain('allow: >\n      "User" in claims.role\n');
  });

  it('trusts a certificate that is pasted below the first, and drops its key', async () => {
    const certificates = `first.pem\r\nBag Attributes\r\n${second.key}${second.certificate}`;
    const page = await at.change('/trusted-idps/partner/edit', { certificates });
    expect(page.$('dt:contains("Signs with")'), page.text).toHaveLength(2);
    const [kept, added] = at.peer('partner').certificates;
    expect(kept).toBe('first.pem');
    expect(readFileSync(join(at.file, '..', added), 'utf8')).toBe(second.certificate);
  });

  it.each([
    ['/applications/folded/edit', 'allow: "true"'],
    ['/applications/crm/edit', 'claims: [name]'],
  ])('refuses a setting that %s gives twice', async (path, more) => {
    const before = at.text();
    const page = await at.change(path, { more });
    expect(faultAt(page, 'more')).toContain('twice');
    expect([held(page, 'more'), at.text()]).toEqual([more, before]);
  });

  it.each([
    ['from-variable', '${APP_ID}'],
    ['..', '..'],
  ])('has a page and a form for %s, whose id is written %s', async (id, written) => {
    const list = await at.open('/applications');
    const link = list.$('#peers a').filter((_at, one) => list.$(one).text() === id);
    const page = await at.browser.open(link.attr('href'));
    const form = await at.browser.open(page.$('a:contains("Edit")').attr('href'));
    expect(said(await at.send(form, { name: 'Found' }))).toBe('Saved.');
    expect(at.peer(written).name).toBe('Found');
  });
});

describe('secrets', () => {
  const edit = '/trusted-idps/social/edit';

  it('keeps a saved one whose field is left empty, and never shows it', async () => {
    const page = await at.open(edit);
    expect(page.html).not.toContain('a-saved-secret');
    await at.send(page, { name: 'Social', clientSecret: '' });
    expect(at.peer('social')).toMatchObject({ name: 'Social', clientSecret: 'a-saved-secret' });
  });

  it('keeps a typed one over a fault, and does not show it', async () => {
    const page = await at.change(edit, { clientSecret: 'a-typed-secret', domains: '*' });
    expect(faultAt(page, 'domains')).toContain('must be a domain');
    expect(page.html).not.toContain('a-typed-secret');
    await at.send(page, { domains: '' });
    expect(at.peer('social').clientSecret).toBe('a-typed-secret');
  });

  it('does not show a private key that was pasted into the wrong field', async () => {
    const page = await at.change('/trusted-idps/partner/edit', { certificates: first.key });
    expect(faultAt(page, 'certificates')).toContain('no X.509 certificate');
    expect(page.html).not.toContain('PRIVATE KEY');
  });

  it('removes one only when asked to, and not one that a preset needs', async () => {
    const remove = { 'remove-clientSecret': 'true' };
    expect(faultAt(await at.change(edit, remove), 'clientSecret')).toContain('is missing');
    await at.api.post('/realms/acme/applications', {
      id: 'spa',
      protocol: 'oidc',
      replyUrls: ['https://spa.example/'],
      clientSecret: 'old',
    });
    await at.change('/applications/spa/edit', remove);
    expect(at.peer('spa')).not.toHaveProperty('clientSecret');
  });
});

describe('presets', () => {
  const key = { 'secretKey.team': 'T', 'secretKey.keyId': 'K', 'secretKey.key': first.key };

  it.each([
    ['apple', 'oidc', key],
    ['entra', 'oidc', { tenants: TENANT, clientSecret: 's' }],
    ['google', 'oidc', { hostedDomains: 'acme.example', clientSecret: 's' }],
    ['github', 'oauth2', { organizations: 'acme', clientSecret: 's' }],
  ])('has all that %s needs, and is not saved without a secret', async (id, protocol, needs) => {
    const form = await at.open(`/add/trusted-idps?protocol=${protocol}&preset=${id}`);
    for (const name of Object.keys(needs))
      expect(form.$(field(name)).parents('details'), name).toHaveLength(0);
    // Disabled, so that its page asks the real provider nothing.
    const given = { ...needs, clientId: 'acme', enabled: undefined };
    const [secret] = Object.keys(needs).slice(-1);
    const refused = await at.send(form, { ...given, [secret]: '' });
    expect(faultAt(refused, secret), refused.text).toContain('is missing');
    expect(said(await at.send(refused, { [secret]: needs[secret] }))).toContain('Added.');
    expect(at.peer(id)).toMatchObject({ preset: id, enabled: false });
  });

  it("neither shows Apple's key, nor lets it sign for another address", async () => {
    const path = '/realms/acme/trusted-idps/apple';
    expect((await at.api.get(path)).body.secretKey).toEqual({ team: 'T', keyId: 'K', key: KEPT });
    expect((await at.open('/trusted-idps/apple/edit')).html).not.toContain('PRIVATE KEY');
    const tokenUrl = 'https://other.example/token';
    expectFault(await at.api.change(path, { tokenUrl }), 'secretKey', 'given again');
    const secretKey = { team: 'T', keyId: 'K', key: second.key, file: 'first.pem' };
    expectFault(await at.api.change(path, { secretKey }), 'secretKey', 'file only');
  });
});

describe('adding', () => {
  const paste = (kind, pasted) => at.change(`/add/${kind}`, { pasted });

  it("shows an OIDC IdP's redirect URI before anything is saved", async () => {
    const page = await at.change('/add/trusted-idps?protocol=oidc', { id: 'globex', do: 'update' });
    expect(page.$('#beforehand code').text()).toBe(
      `${at.broker.realm('acme')}/trusted-idps/globex/callback`,
    );
    expect([page.code, at.peer('globex')]).toEqual([undefined, undefined]);
  });

  it.each([
    ['replyUrls', 'saml', 'give the https address', { entityId: 'urn:a' }],
    ['replyUrls', 'oidc', 'is missing', {}],
    ['entityId', 'saml', 'give it, or give metadata', { replyUrls: 'https://a.example/' }],
    ['metadata', 'saml', 'give its URL instead', { metadata: `<${' '.repeat(1_100_000)}>` }],
  ])('tells at %s of a %s application: %s', async (name, protocol, remedy, given) => {
    const page = await at.change(`/add/applications?protocol=${protocol}`, { id: 'a', ...given });
    expect(faultAt(page, name), said(page)).toContain(remedy);
  });

  it("tells at the field that an IdP's metadata is no application's", async () => {
    const metadata = await (await fetch(`${at.broker.realm('acme')}/saml/metadata`)).text();
    const page = await at.change('/add/applications?protocol=saml', { id: 'a', metadata });
    expect(faultAt(page, 'metadata'), said(page)).toContain('Add a trusted IdP');
  });

  it('stores no pasted document for a preview', async () => {
    const stored = () => readdirSync(join(at.file, '..'));
    const before = stored();
    const form = await paste('applications', metadataOf('previewed.example'));
    const page = await at.send(form, { intent: 'effect', certificates: second.certificate });
    expect([page.$('#effect').length, stored()], said(page)).toEqual([1, before]);
    expect(said(await at.send(page))).toContain('Added.');
    expect(stored()).toContain(at.peer('previewed').metadata);
  });

  it('has rows for delegates of both kinds', async () => {
    await at.api.post('/realms/acme/applications', wiki('api', { sts: true }));
    const edit = '/applications/api/edit';
    await at.change(edit, {
      'delegates.0.name': 'batch',
      'delegates.1.name': '',
      'delegates.1.application': '..',
    });
    expect(at.peer('api').delegates).toEqual(['batch', { application: '..' }]);
    const both = await at.change(edit, { 'delegates.1.name': 'twice' });
    expect([both.code, held(both, 'delegates.0.name')]).toEqual(['edit_invalid', 'batch']);
  });

  it('takes 600 kB of metadata', async () => {
    const padding = `<Extensions>${'<a xmlns="urn:a">"/"/"/"</a>'.repeat(22_000)}</Extensions>`;
    const form = await paste('applications', metadataOf('large.acme.example', padding));
    expect(said(await at.send(form))).toContain('Added.');
  });

  it.each([
    ['login.payroll.example', 'payroll', 'Payroll'],
    ['mt.time-sheets.co.uk', 'time-sheets', 'Time sheets'],
    ['crm.acme.example', 'crm-2', 'CRM'],
    ['127.0.0.1', 'app', ''],
  ])('names an application at %s %s', async (host, id, name) => {
    const form = await paste('applications', metadataOf(host));
    expect([held(form, 'id'), held(form, 'name')]).toEqual([id, name]);
  });
});

describe('what was typed', () => {
  const added = async (id, more) => {
    await at.api.post('/realms/acme/applications', wiki(id, more));
    return `/applications/${id}/edit`;
  };

  it("is all that applies after a conflict, and the other admin's changes stay", async () => {
    const edit = await added('shared', { claims: ['email', 'upn'] });
    const mine = await at.open(edit);
    await at.change(edit, { allow: 'false', 'claims.2.name': 'theirs' });
    const stale = await at.send(mine, { name: 'Mine', 'claims.1.name': 'mine' });
    expect([stale.status, stale.code, at.peer('shared').name]).toEqual([
      409,
      'edit_stale',
      undefined,
    ]);
    expect(stale.$('.caution ul').text()).toContain('Access rule: false');
    expect(stale.$('.caution ul').text()).not.toMatch(/mine/i);
    await at.send(stale);
    const claims = ['email', 'mine', 'theirs'];
    expect(at.peer('shared')).toMatchObject({ name: 'Mine', allow: false, claims });
  });

  it('brings back no default claim that the other admin has taken away', async () => {
    const edit = '/trusted-idps/plain/edit';
    const idp = { protocol: 'saml', entityId: 'urn:plain', signInUrl: 'https://plain.example/' };
    await at.api.post('/realms/acme/trusted-idps', {
      id: 'plain',
      ...idp,
      certificates: ['first.pem'],
    });
    const mine = await at.open(edit);
    await at.change(edit, { 'claims.1.name': '' });
    await at.send(await at.send(mine, { 'claims.5.name': 'role' }));
    expect(at.peer('plain').claims).toEqual(['email', 'name', 'givenName', 'surname', 'role']);
  });

  it('is kept while the file is broken, and is saved once it is mended', async () => {
    const form = await at.open(await added('patient'));
    const good = at.text();
    writeFileSync(at.file, `${good}\n]]: [`);
    const page = await at.send(form, { name: 'Typed' });
    writeFileSync(at.file, good);
    expect([page.code, held(page, 'name')]).toEqual(['realm_unreadable', 'Typed']);
    expect(said(await at.send(page))).toBe('Saved.');
  });

  it('is kept when the item was deleted, and adds it again only when asked', async () => {
    const form = await at.open(await added('gone'));
    await at.api.remove('/realms/acme/applications/gone');
    const page = await at.send(form, { name: 'Typed' });
    expect([said(page), at.peer('gone')]).toEqual([expect.stringContaining('deleted'), undefined]);
    await at.send(page);
    expect(at.peer('gone')).toEqual(wiki('gone', { name: 'Typed' }));
  });

  it('is not taken from a form that was shown for something else', async () => {
    const [one, other] = [await at.open(await added('one')), await at.open(await added('other'))];
    const page = await at.send(one, { name: 'Typed', opened: other.$('[name=opened]').val() });
    expect([page.code, at.peer('one').name]).toEqual(['request_invalid', undefined]);
  });
});
