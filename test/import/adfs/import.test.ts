import { readdirSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { addressPattern } from '../../../src/import/adfs/address-pattern.ts';
import { X509Certificate } from 'node:crypto';
import { newKeyPair } from '../../support/key-pairs.ts';
import { condition, endpoint, MS, NAME_RULE, policy, runImport, trust } from './exports.ts';

const SID = 'S-1-5-21-1-2-3-1105';
const GROUP = { AccessControlPolicyParameters: { GroupParameter: [SID] } };
const SQL_RULE = '=> issue(store = "HR", types = ("t"), query = "SELECT 1");';
const PROPERTIES = { HostName: 'sts.acme.example', Identifier: 'urn:acme:sts', SsoLifetime: 480 };

const ownDirectory = (AcceptanceTransformRules) => ({
  Name: 'Active Directory',
  Identifier: 'AD AUTHORITY',
  AcceptanceTransformRules,
});
const DEFAULT_RULES = ['windowsaccountname', 'primarysid', 'primarygroupsid', 'groupsid']
  .map(
    (name) =>
      `c:[Type == "${MS}${name}", Issuer =~ "^(AD AUTHORITY|SELF AUTHORITY)$"] => issue(claim = c);`,
  )
  .join('\r\n');

describe('an import from AD FS', () => {
  let result, pair;

  beforeAll(async () => {
    pair = newKeyPair();
    const certificate = {
      RawData: [...new X509Certificate(pair.certificate).raw],
      PrivateKey: pair.key,
    };
    const client = (Name, more) => ({
      Name,
      Identifier: Name,
      RedirectUri: ['https://c.example/cb'],
      ...more,
    });
    const api = (Name, more) => ({
      Name,
      Identifier: [`https://${Name}.example/`],
      ApplicationGroupIdentifier: 'g',
      IssuanceTransformRules: NAME_RULE,
      AccessControlPolicyName: 'Permit everyone',
      ...more,
    });
    const permit = (ClientRoleIdentifier, name) => ({
      ClientRoleIdentifier,
      ServerRoleIdentifier: `https://${name}.example/`,
      ScopeNames: ['openid', 'read'],
    });
    result = await runImport(
      {
        'trusts.json': [
          trust('both', {
            Identifier: ['urn:both', 'https://both.example/'],
            WSFedEndpoint: 'https://both.example/',
            AdditionalWSFedEndpoint: ['https://*.both.example/'],
            EncryptionCertificate: certificate,
            RequestSigningCertificate: [certificate],
            SignedSamlRequestsRequired: true,
            TokenLifetime: 30,
          }),
          trust('plain'),
          trust('soap', { SamlEndpoints: [] }),
          trust('twin', { Identifier: ['urn:plain'] }),
          trust('indexed', {
            SamlEndpoints: [endpoint('https://i.example/a', { Index: 7, Binding: 'post' })],
          }),
          trust('group', { AccessControlPolicyName: 'Permit specific group', ...GROUP }),
          trust('group access'),
          trust('named', policy(condition('GroupMembership', 'Equals', 'ACME\\R+D "x"'))),
          trust('inside', { AccessControlPolicyName: 'Permit everyone for intranet access' }),
          trust('away', {
            AccessControlPolicyName: 'Permit everyone and require MFA from extranet access',
          }),
          trust('strong', policy(condition('MultiFactorAuthentication', 'IsPresent'))),
          trust('range', policy(condition('Location', 'Equals', '192.0.2.5-192.0.2.20'))),
          trust('device', policy(condition('Device', 'Equals', 'Managed'))),
          trust(
            'except',
            policy(condition('Always', 'IsPresent'), '<Exceptions><Any/></Exceptions>'),
          ),
          trust('nobody', { AccessControlPolicyName: null }),
          trust('fresh', { AlwaysRequireAuthentication: true }),
          trust('sql', { IssuanceTransformRules: SQL_RULE }),
          trust('stranger', { ClaimsProviderName: ['Absent'] }),
          trust('shared', { ClaimsProviderName: ['Partner', 'Active Directory'] }),
        ],
        'providers.json': [
          ownDirectory(DEFAULT_RULES),
          {
            Name: 'Partner',
            Identifier: 'urn:partner',
            WSFedEndpoint: 'https://partner.example/adfs/ls/',
            TokenSigningCertificates: [certificate],
            AcceptanceTransformRules: 'c:[] => issue(claim = c);',
          },
        ],
        'oauth.json': {
          clients: [
            client('native'),
            client('web', { ClientSecret: null }),
            client('unset', { ClientSecret: '********' }),
            client('mixed'),
            client('site'),
            client('curious'),
            client('careful'),
          ],
          apis: [
            api('orders'),
            api('pay', { AccessControlPolicyName: 'Permit specific group', ...GROUP }),
            api('site', {
              Identifier: ['site'],
              AccessControlPolicyName: 'Permit specific group',
              ...GROUP,
            }),
            api('vault', {
              AccessControlPolicyName: 'Permit everyone and require MFA',
              TokenLifetime: 90,
            }),
            api('hr', { IssuanceTransformRules: SQL_RULE }),
          ],
          permissions: [
            permit('native', 'orders'),
            permit('web', 'pay'),
            permit('mixed', 'orders'),
            permit('mixed', 'pay'),
            permit('mixed', 'hr'),
            { ...permit('site'), ServerRoleIdentifier: 'site' },
            { ...permit('curious', 'orders'), ScopeNames: ['allatclaims'] },
            { ...permit('curious'), ServerRoleIdentifier: 'urn:plain' },
            permit('careful', 'vault'),
          ],
        },
        'stores.json': [
          {
            Name: 'HR',
            StoreClassification: 'SQL',
            Configuration: { Connection: 'Password=hunter2' },
          },
          {
            Name: 'Staff',
            StoreClassification: 'LDAP',
            Configuration: { Connection: 'LDAP://h:389/o=staff' },
          },
        ],
        'properties.json': PROPERTIES,
      },
      ['--intranet', '10.0.0.0/8'],
      { ADFS_WEB_SECRET: 'a'.repeat(40) },
    );
  });

  it("gives the realm AD FS's address, name and paths", () => {
    expect(result.stderr).toBe('');
    expect(result.realm).toMatchObject({
      url: 'https://sts.acme.example',
      entityId: 'urn:acme:sts',
      addresses: 'adfs',
      directories: [
        { preset: 'active-directory' },
        { store: 'Staff', baseDn: 'o=staff', signIn: false },
      ],
    });
    expect(result.realm.localRules).toBeUndefined();
    expect(result.stdout).toContain('relying party "plain" (plain): ready\n');
  });

  it('serves a trust in both of its protocols, with its rules as they are written', () => {
    const shared = {
      entityId: 'urn:both',
      identifiers: ['https://both.example/'],
      encrypt: true,
      tokenLifetime: '30m',
    };
    expect(result.application('both')).toMatchObject({
      ...shared,
      protocol: 'saml',
      requireSignedRequests: true,
    });
    expect(result.application('both-wsfed')).toMatchObject({
      ...shared,
      tokenType: 'saml1.1',
      replyUrls: ['https://both.example/'],
    });
    expect(result.application('soap').protocol).toBe('wstrust');
    expect(result.read('both.rules')).toBe(NAME_RULE);
    expect(result.stdout).toContain('https://*.both.example/ is left out');
  });

  it("keeps an endpoint's index, and the first of two trusts with one identifier", () => {
    expect(result.read(result.application('indexed').metadata)).toContain('index="7"');
    expect(result.application('twin')).toBeUndefined();
  });

  it('writes and prints no private key and no connection string', () => {
    const all = result.stdout + readdirSync(result.folder).map(result.read).join();
    expect(all).not.toMatch(/PRIVATE KEY|hunter2/);
    expect(all).not.toContain(pair.key.split('\n')[5]);
  });

  it('makes a trusted IdP of a claims provider', () => {
    expect(result.realm.trustedIdps).toMatchObject([
      { id: 'partner', protocol: 'wsfed', rules: 'partner.rules' },
    ]);
    expect(result.application('shared').trustedIdps).toEqual(['partner', 'local']);
  });

  it("gives a client its APIs, each under its own application's rules", () => {
    const api = (name) => {
      const audience = `https://${name}.example/`;
      return { audience, scopes: ['read'], application: audience };
    };
    expect(result.application('mixed').apis).toEqual(['orders', 'pay', 'hr'].map(api));
    expect(result.stdout).toContain('no tokens for https://hr.example/ while that is disabled');
    expect(result.application('curious').apis[1].application).toBe('plain');
    expect(result.application('https://pay.example/')).toMatchObject({
      protocol: 'oidc',
      grants: [],
      accessRules: 'pay-access.rules',
    });
  });

  it('gives a client no token in its own name past a policy, and no secret that others could know', () => {
    expect(result.application('web')).toMatchObject({
      clientSecret: '${ADFS_WEB_SECRET}',
      grants: ['authorization_code', 'refresh_token'],
    });
    expect(result.application('unset')).toBeUndefined();
  });

  it("gives a client's ID token an API's claims only with allatclaims", () => {
    expect(result.read(result.application('curious').rules)).toBe(NAME_RULE);
    expect(result.application('native').claims).toEqual(['upn']);
  });

  it('has a client ask for the second factor, and allow the lifetime, of its API', () => {
    expect(result.application('careful')).toMatchObject({
      minimumMethod: 'mfa',
      tokenLifetime: '90m',
    });
  });

  const HELD = ['device', 'except', 'nobody', 'fresh', 'sql', 'stranger', 'https://hr.example/'];

  it('disables each trust whose policy or rules cannot be carried over, and no other', () => {
    const disabled = result.realm.applications.filter(({ enabled }) => enabled === false);
    expect(disabled.map(({ id }) => id)).toEqual(HELD);
    expect(result.stdout).toMatch(/sql\.rules:1: the realm has no store HR/);
  });

  it('lets in whom the policies did, and nobody at a disabled trust that is just switched on', async () => {
    const user = (username, groups) => ({
      username,
      claims: { [`${MS}windowsaccountname`]: `ACME\\${username}`, [`${MS}groupsid`]: groups },
    });
    const test = (application, refusal, more) => ({
      application,
      user: 'ann',
      method: 'password',
      ...more,
      expect: refusal ? { refusal } : { subject: 'ACME\\ann' },
    });
    const tests = [
      test('both'),
      test('both-wsfed'),
      test('group'),
      test('group', 'access_denied', { user: 'bob' }),
      test('site'),
      test('site', 'access_denied', { user: 'bob' }),
      test('https://pay.example/', 'access_denied', { user: 'bob' }),
      test('inside', undefined, { address: '10.1.1.1' }),
      test('inside', 'access_denied'),
      test('away', undefined, { address: '10.1.1.1' }),
      test('away', 'method_unmet'),
      test('away', undefined, { method: 'mfa' }),
      test('strong', 'method_unmet'),
      test('range', undefined, { address: '192.0.2.20' }),
      test('range', 'access_denied', { address: '192.0.2.200' }),
      ...HELD.map((id) => test(id, 'access_denied')),
    ];
    result.edit({
      users: [user('ann', [SID]), user('bob', [`${SID}0`])],
      applications: result.realm.applications.map((one) => ({ ...one, enabled: true })),
      tests,
    });
    const checked = await result.run('check');
    expect(checked.status, checked.stdout + checked.stderr).toBe(0);
  });

  it('never overwrites a realm', async () => {
    const again = await result.run('import', 'adfs', 'trusts.json');
    expect(again.stderr).toContain('is never overwritten');
  });
});

describe("the server's own rules", () => {
  it("become the realm's, where they are not the defaults", async () => {
    const mfa = `=> issue(Type = "${MS}authenticationmethod", Value = "http://schemas.microsoft.com/claims/multipleauthn");`;
    const { realm, read } = await runImport(
      {
        'a.json': [trust('a'), ownDirectory(DEFAULT_RULES + NAME_RULE)],
        'mfa.json': JSON.stringify(mfa),
      },
      ['--url', 'https://sts.acme.example/adfs/ls/'],
    );
    expect(read(realm.localRules)).toBe(DEFAULT_RULES + NAME_RULE);
    expect(read(realm.mfaRules)).toBe(mfa);
    expect(realm.entityId).toBe('http://sts.acme.example/adfs/services/trust');
  });

  it('disable every application, if they cannot be used', async () => {
    const { application } = await runImport({
      'a.json': [trust('a'), { AdditionalAuthenticationRules: SQL_RULE }],
    });
    expect(application('a')).toMatchObject({ enabled: false, allow: 'false' });
  });
});

it('notes a rule that looks for a claim that never comes, and no other', async () => {
  const asks = (type, made = 'urn:out') =>
    `c:[Type == "${type}"] => issue(Type = "${made}", Value = c.Value);`;
  const ruled = (name, IssuanceTransformRules, more) =>
    trust(name, { IssuanceTransformRules, ...more });
  const { stdout } = await runImport({
    'a.json': [
      ruled('idle', `\n${asks('urn:none')}`),
      ruled('upn', asks('http://schemas.xmlsoap.org/ws/2005/05/identity/claims/upn')),
      ruled('made', `=> add(Type = "urn:none", Value = "a"); ${asks('urn:none')}`),
      ruled('accepted', asks('urn:in')),
      ruled('home', asks('urn:in'), { ClaimsProviderName: ['Active Directory'] }),
      {
        Name: 'Partner',
        Identifier: 'urn:partner',
        WSFedEndpoint: 'https://partner.example/adfs/ls/',
        TokenSigningCertificates: [
          { RawData: [...new X509Certificate(newKeyPair().certificate).raw] },
        ],
        AcceptanceTransformRules: asks('urn:theirs', 'urn:in'),
      },
    ],
  });
  expect(stdout).toContain(
    '(idle): ready with a note\n  - idle.rules:2 looks for urn:none, which no',
  );
  expect(stdout.match(/\w+(?=\.rules:\d+ looks for)/g)).toEqual(['idle', 'home']);
});

it('disables a trust that would let more users in while the intranet is unknown', async () => {
  const from = (place) => trust(place, policy(condition('Location', 'Equals', place)));
  const { application } = await runImport({ 'a.json': [from('intranet'), from('extranet')] });
  expect([application('intranet').enabled, application('extranet').enabled]).toEqual([
    undefined,
    false,
  ]);
});

it.each([
  [
    '10.0.0.9-10.2.1.100',
    ['10.0.0.9', '10.0.1.0', '10.1.9.9', '10.2.1.100'],
    ['10.0.0.8', '10.2.1.101', '10.2.2.0', '110.1.0.0'],
  ],
  ['203.0.113.1/26', ['203.0.113.0', '203.0.113.63'], ['203.0.113.64', '203.0.113.100']],
  ['172.16.0.0/12', ['172.16.0.0', '172.31.255.255'], ['172.15.255.255', '172.32.0.0']],
])('matches the addresses in %s, and no other', (range, inside, outside) => {
  const pattern = new RegExp(`^(${addressPattern(range)})$`);
  expect([...inside, ...outside].filter((one) => pattern.test(one))).toEqual(inside);
});
