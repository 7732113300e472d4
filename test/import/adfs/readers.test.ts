import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { startMockLdap } from '../../directory/mock-ldap.ts';
import { PASSWORD, PASSWORD_HASH, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { corpusAt } from '../../support/corpus.ts';
import { condition, MS, policy, runImport, trust } from './exports.ts';

const clixml = (inner) =>
  `<Objs xmlns="http://schemas.microsoft.com/powershell/2004/04">${inner}</Objs>`;
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');

const inClixml = (name, endpoints) =>
  `<Obj RefId="${name}"><Props><S N="Name">${name}</S><Obj N="Identifier"><LST><S>urn:${name}</S></LST></Obj>${endpoints}
  <S N="AccessControlPolicyName">Permit everyone</S>
  <S N="IssuanceTransformRules">=&gt; issue(Type = "t", Value = "_x005F_x0041_");_x000D__x000A_</S></Props></Obj>`;
const ENDPOINTS = `<Obj N="SamlEndpoints" RefId="1"><LST><Obj><Props><Obj N="Binding"><ToString>POST</ToString><I32>1</I32></Obj>
  <S N="Protocol">SAMLAssertionConsumer</S><URI N="Location">https://app.example/acs</URI></Props></Obj></LST></Obj>`;
const TWO = clixml(inClixml('a', ENDPOINTS) + inClixml('b', '<Ref N="SamlEndpoints" RefId="1"/>'));

describe("reading AD FS's exports", () => {
  it('takes CLIXML and JSON from a zip, in UTF-16 and UTF-8', async () => {
    const zip = zipSync({
      'RPT - a.xml': utf16(TWO),
      '../c.json': Buffer.from(`\uFEFF${JSON.stringify(trust('c'))}`),
      'summary.xml': Buffer.from('<Summary/>'),
      'none.json': Buffer.alloc(0),
    });
    const { realm, read, cwd } = await runImport({ 'apps.zip': zip });
    expect(realm.applications.map(({ id, replyUrls }) => [id, ...replyUrls].join())).toEqual(
      ['a', 'b', 'c'].map((id) => `${id},https://app.example/acs`),
    );
    expect(read('b.rules')).toBe('=> issue(Type = "t", Value = "_x0041_");\r\n');
    expect(readdirSync(cwd).toSorted()).toEqual(['apps.zip', 'realms']);
  });

  const huge = Buffer.from(zipSync({ 'a.xml': Buffer.from(TWO) }, { level: 0 }));
  huge.writeUInt32LE(2 ** 30, huge.indexOf('PK\x01\x02') + 24);
  const SHALLOW = /too shallowly.*Get-AdfsRelyingPartyTrust \| Export-Clixml -Depth 5/;

  it.each([
    [
      'endpoints that are only a name',
      trust('a', { SamlEndpoints: ['Microsoft.IdentityServer.SamlEndpoint'] }),
      SHALLOW,
    ],
    [
      'certificates that are only a description',
      trust('a', { RequestSigningCertificate: ['[Subject]'] }),
      SHALLOW,
    ],
    ['a zip that is too large', huge, /more than 128 MiB/],
    ['a DOCTYPE', `<!DOCTYPE a>${TWO}`, /DOCTYPE/],
    ['damaged JSON, without quoting it', '{"Pfx": hunter2}', /^(?!.*hunter2).*JSON is damaged/s],
    ['a file with no trust', { other: 1 }, /there is no trust/],
  ])('refuses %s', async (_what, content, message) => {
    const { stderr, realm } = await runImport({ export: content });
    expect(stderr).toMatch(message);
    expect(realm).toBeUndefined();
  });

  it('ends each seeded mutation in a realm or a fault that names the file', async () => {
    const whole = trust('a', {
      ...policy(condition('Location', 'Equals', '10.0.0.0/8')),
      WSFedEndpoint: 'https://a.example/',
      TokenLifetime: 5,
    });
    const sources = [TWO, JSON.stringify(whole)].map((text) => Buffer.from(text));
    const changed = fc
      .tuple(fc.constantFrom(...sources, zipSync({ 'a.xml': sources[0] })), fc.nat(), fc.nat(255))
      .map(([bytes, place, byte]) =>
        Buffer.from(bytes).fill(byte, place % bytes.length, (place % bytes.length) + 1),
      );
    const retyped = fc
      .tuple(fc.constantFrom(...Object.keys(whole)), fc.jsonValue({ maxDepth: 2 }))
      .map(([name, value]) => ({ ...whole, [name]: value }));
    const numRuns = Number(process.env.MUTATIONS ?? 30);
    for (const content of fc.sample(fc.oneof(changed, retyped), { seed: 18, numRuns })) {
      const { realm, stderr } = await runImport({ export: content });
      expect(stderr).toMatch(realm ? /^$/ : /export\S* cannot be imported: /);
      expect(stderr).not.toMatch(/Cannot read|is not a function|is not iterable/);
    }
  });
});

it('gives an API whose identifier is no URI the audience that AD FS gave it', async () => {
  const { application } = await runImport({
    export: [
      { Name: 'c', Identifier: 'c', RedirectUri: ['https://c.example/cb'] },
      trust('api', { Identifier: ['orders'] }),
      { ClientRoleIdentifier: 'c', ServerRoleIdentifier: 'orders' },
    ],
  });
  expect(application('c').apis).toMatchObject([{ audience: 'microsoft:identityserver:orders' }]);
});

const corpus = corpusAt('adfs/exports');

describe.skipIf(!corpus.isThere)("the corpus's exports", () => {
  it('all import into a realm that loads, and give a token where their policy permits', async () => {
    const { files } = JSON.parse(corpus.text('index.json'));
    const real = files.filter((one) => one.real);
    const result = await runImport(
      Object.fromEntries(files.map(({ file }) => [file, readFileSync(corpus.path(file))])),
      ['--intranet', '192.0.2.0/24'],
    );
    const inUse = result.realm.applications.filter(({ enabled }) => enabled !== false);
    expect(inUse).toHaveLength(real.length);
    expect(result.stdout).toMatch(/salesforce\.rules:2 looks for \S+userPrincipalName, which no/);
    expect((await result.run('check')).status).toBe(0);

    const url = await startMockLdap(({ attributes }) => {
      const values = attributes.map((name) => [name, 'ann@acme.example']);
      return {
        entries: [
          {
            dn: 'cn=ann,dc=acme',
            ...Object.fromEntries(values.filter(([name]) => !/^primary/i.test(name))),
          },
        ],
      };
    });
    const reader = { urls: [url], bindDn: 'reader', bindPassword: 'password', baseDn: 'dc=acme' };
    result.edit({
      users: [
        {
          username: 'ann',
          password: PASSWORD_HASH,
          claims: { [`${MS}windowsaccountname`]: 'ACME\\ann' },
        },
      ],
      directories: [{ ...result.realm.directories[0], domain: 'ACME', ...reader }],
    });
    const broker = await startBroker({ folder: result.cwd });
    for (const { id, entityId, accessRules } of inUse) {
      const link = `${broker.realm('adfs')}/adfs/ls/IdpInitiatedSignOn.aspx?loginToRp=${encodeURIComponent(entityId)}`;
      const browser = new Browser();
      await browser.signIn(await browser.open(link), 'ann', PASSWORD);
      // Each of their policies asks where the user is, and she is outside.
      const outcome = accessRules ? { code: 'access_denied' } : { event: 'token' };
      expect(await broker.logged({ application: id, ...outcome })).toMatchObject({
        subject: 'ann',
      });
    }
  });
});
