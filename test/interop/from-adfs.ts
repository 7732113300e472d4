import { beforeAll, describe, expect, it } from 'vitest';
import { endpoint, MS, NAME_ID, runImport } from '../import/adfs/exports.ts';
import { startBroker } from '../support/broker.ts';
import { curlBrowser } from '../support/curl.ts';
import { freePort } from '../support/ports.ts';
import { lacks } from '../support/tools.ts';
import { fedizAtAdfs, shibbolethAtAdfs, signInAt } from './adfs-applications.ts';
import { claimsIn, msalProgram, walk } from './msal.ts';
import { passwordOf } from './samba.ts';

const WS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims/';
const [ORDERS, NEWS] = ['https://orders.acme.example', 'https://news.acme.example'];
const SECRET = 'the secret of the portal';
const [ALICE, CAROL] = ['alice', 'carol'].map((username) => ({
  username,
  password: passwordOf(username),
}));

/** `types` has the claim type of each attribute. */
const ldapRule = (types) => `@RuleTemplate = "LdapClaims"\r
@RuleName = "From the directory"\r
c:[Type == "${MS}windowsaccountname", Issuer == "AD AUTHORITY"]\r
 => issue(store = "Active Directory", types = ("${Object.values(types).join('", "')}"), query = ";${Object.keys(types).join()};{0}", param = c.Value);\r\n\r\n`;

const nameIdRule = (type, format) => `@RuleTemplate = "MapClaims"\r
@RuleName = "Name ID"\r
c:[Type == "${type}"]\r
 => issue(Type = "${NAME_ID}", Issuer = c.Issuer, OriginalIssuer = c.OriginalIssuer, Value = c.Value, ValueType = c.ValueType, Properties["http://schemas.xmlsoap.org/ws/2005/05/identity/claimproperties/format"] = "urn:oasis:names:tc:SAML:1.1:nameid-format:${format}");\r\n\r\n`;

const onlyGroup = (sid) => ({
  AccessControlPolicyName: 'Permit specific group',
  AccessControlPolicyParameters: { GroupParameter: [sid] },
});

const ruled = (Name, identifier, IssuanceTransformRules, more) => ({
  Name,
  Identifier: [identifier],
  Enabled: true,
  TokenLifetime: 0,
  IssuanceTransformRules,
  IssuanceAuthorizationRules: '',
  AdditionalAuthenticationRules: '',
  AccessControlPolicyName: 'Permit everyone',
  AccessControlPolicyParameters: null,
  ...more,
});

const relyingParty = (name, { entityId }, rules, more) =>
  ruled(name, entityId, rules, {
    ProtocolProfile: 'WsFed-SAML',
    WSFedEndpoint: null,
    SamlEndpoints: [],
    SamlResponseSignature: 'AssertionOnly',
    SignatureAlgorithm: 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256',
    EncryptClaims: true,
    EncryptionCertificate: null,
    RequestSigningCertificate: [],
    ClaimsProviderName: [],
    EnableJWT: false,
    ...more,
  });

function trustsOf(shibboleth, fediz, policy) {
  const mail = 'urn:oid:0.9.2342.19200300.100.1.3';
  const logout = `${shibboleth.url}/Shibboleth.sso/SLO/Redirect`;
  return [
    relyingParty(
      'Wiki',
      shibboleth,
      ldapRule({ mail, sn: 'urn:oid:2.5.4.4', tokenGroups: 'urn:oid:1.3.6.1.4.1.5923.1.5.1.1' }) +
        nameIdRule(mail, 'emailAddress'),
      {
        SamlEndpoints: [
          endpoint(shibboleth.replyUrl),
          endpoint(logout, { Protocol: 'SAMLLogout', Binding: 'Redirect' }),
        ],
        RequestSigningCertificate: [{ RawData: [...shibboleth.certificate.raw] }],
        ...policy,
      },
    ),
    relyingParty(
      'Hello',
      fediz,
      ldapRule({ givenName: `${WS}givenname`, tokenGroups: `${MS}role` }) +
        nameIdRule(`${MS}windowsaccountname`, 'WindowsDomainQualifiedName'),
      { WSFedEndpoint: fediz.replyUrl, ...policy },
    ),
  ];
}

function applicationGroupOf(replyUrl, policy) {
  const group = { ApplicationGroupIdentifier: 'Portal' };
  return [
    { Name: 'Portal', Identifier: 'portal', RedirectUri: [replyUrl], ClientSecret: null, ...group },
    ruled('Orders', ORDERS, ldapRule({ mail: `${WS}emailaddress` }), { ...group, ...policy }),
    ruled('News', NEWS, ldapRule({ sAMAccountName: `${WS}name` }), group),
    ...[ORDERS, NEWS].map((ServerRoleIdentifier) => ({
      ClientRoleIdentifier: 'portal',
      ServerRoleIdentifier,
      ScopeNames: ['openid', 'read'],
    })),
  ];
}

const program = (url) => `
import json, msal, urllib.parse
def say(value): print(json.dumps(value))
for line in iter(input, None):
    step, argument = line.split(" ")
    if step == "start":
        web = msal.ConfidentialClientApplication("portal", "${SECRET}", authority="${url}/adfs")
        scopes = [argument + "/read"]
        flow = web.initiate_auth_code_flow(scopes, redirect_uri="${url}/nowhere")
        say(flow)
    elif step == "finish":
        say(web.acquire_token_by_auth_code_flow(flow, dict(urllib.parse.parse_qsl(argument))))
    else:
        say(web.acquire_token_silent(scopes, web.get_accounts()[0], force_refresh=argument == "anew"))
`;

/** Imports, and serves the folder untouched, with the variables that the report asks for. */
async function serveImport({ directory }, files, flags, options) {
  const env = {
    AD_URL: directory.urls[0],
    AD_BASE_DN: directory.baseDn,
    AD_BIND_DN: directory.bindDn,
    AD_BIND_PASSWORD: directory.bindPassword,
    ADFS_PORTAL_SECRET: SECRET,
    NODE_EXTRA_CA_CERTS: directory.caCertificates[0],
  };
  const { status, stderr, cwd } = await runImport(files, flags, env);
  expect(status, stderr).toBe(0);
  return startBroker({ ownProcess: true, folder: cwd, env, ...options });
}

/** Called from the file that starts Samba, since a domain is slow to lay. */
export function describeMoveFromAdfs(domain) {
  const employeesOnly = async () => onlyGroup(await domain().sidOfGroup('Employees'));

  describe.skipIf(lacks('shibd', 'mvn', 'java'))('trusts that are imported from AD FS', () => {
    const peers = {};
    let broker;

    beforeAll(async () => {
      const [shibboleth, fediz] = [await shibbolethAtAdfs(), await fedizAtAdfs()];
      Object.assign(peers, { shibboleth, fediz });
      const port = await freePort();
      const files = { 'trusts.json': trustsOf(shibboleth, fediz, await employeesOnly()) };
      broker = await serveImport(domain(), files, ['--url', `http://127.0.0.1:${port}`], { port });
      await Promise.all([shibboleth.start(broker.url), fediz.start(broker.url)]);
    });

    function signIn({ onTestFailed }, name, user) {
      onTestFailed(() => console.error(peers[name].logs(), broker.output.slice(-5)));
      return signInAt(peers[name], user);
    }

    const valuesIn = (lines, name, separator) =>
      lines
        .find((line) => line.startsWith(`${name}: `))
        .replace(/^\w+: \[?|]$/g, '')
        .split(separator)
        .toSorted();
    const GROUPS = ['Domain Users', 'Employees', 'Staff', 'Wiki Users'];

    it('sign a domain user in to Shibboleth SP, and out', async (test) => {
      const { browser, paths, lines } = await signIn(test, 'shibboleth', ALICE);
      expect(paths).toContain('/adfs/ls/');
      expect(lines).toEqual(
        expect.arrayContaining([
          'user: alice@example.test',
          'email: alice@example.test',
          'surname: Ångström',
        ]),
      );
      expect(valuesIn(lines, 'group', ';')).toEqual(GROUPS);

      await browser.open(`${peers.shibboleth.url}/Shibboleth.sso/Logout`);
      expect((await browser.open(peers.shibboleth.page)).$('input[type=password]')).toHaveLength(1);
    });

    it("sign a domain user in to Fediz's relying party", async (test) => {
      const { paths, lines } = await signIn(test, 'fediz', ALICE);
      expect(paths).toContain('/adfs/ls/');
      expect(lines).toEqual(expect.arrayContaining(['user: ACME\\alice', `${WS}givenname: Alice`]));
      expect(valuesIn(lines, 'roles', ', ')).toEqual(GROUPS);
    });

    it.for([
      ['shibboleth', 'wiki'],
      ['fediz', 'hello'],
    ])('keep a user outside the group out of %s', async ([name, application], test) => {
      const { page } = await signIn(test, name, CAROL);
      expect(page.html).not.toContain('user: ');
      const { detail } = await broker.logged({ application, code: 'access_denied' });
      expect(detail).toMatch(/^no rule in .* permits carol$/);
    });
  });

  describe.skipIf(lacks('python3', 'curl'))('MSAL, as a client imported from AD FS', () => {
    let broker, step;

    beforeAll(async () => {
      const port = await freePort();
      const url = `https://127.0.0.1:${port}`;
      const files = {
        'oauth.json': applicationGroupOf(`${url}/nowhere`, await employeesOnly()),
        'properties.json': { HostName: '127.0.0.1', HttpsPort: port, Identifier: 'urn:acme:sts' },
      };
      broker = await serveImport(domain(), files, [], { port, tls: true });
      step = msalProgram(broker, program(url));
    });

    async function signIn(user, api) {
      const { body } = await walk(broker, (await step(`start ${api}`)).auth_uri, [user], '-D', '-');
      return step(`finish ${/^location: \S+\/nowhere\?(\S+)/im.exec(body)[1]}`);
    }

    const FOR_ORDERS = {
      iss: 'urn:acme:sts',
      aud: ORDERS,
      scp: 'read',
      email: 'alice@example.test',
    };

    it('signs a domain user in, finds her token in its cache, and refreshes it', async () => {
      const first = await signIn(ALICE, ORDERS);
      expect(first.id_token_claims).toMatchObject({
        iss: `${broker.url}/adfs`,
        upn: 'a.angstrom@corp.example.test',
      });
      const later = [await step('again cached'), await step('again anew')];
      expect(later.map((one) => one.token_source)).toEqual(['cache', 'identity_provider']);
      for (const one of [first, ...later]) expect(claimsIn(one)).toMatchObject(FOR_ORDERS);
    });

    it("gets a user outside the group no token for the group's API, but one for the other", async () => {
      expect((await signIn(CAROL, ORDERS)).error).toBe('access_denied');
      const claims = claimsIn(await signIn(CAROL, NEWS));
      expect(claims).toMatchObject({ aud: NEWS, unique_name: 'carol' });
      expect(claims.email).toBeUndefined();
    });

    it.each([
      ['the STS', `/sts/token/jwt?appliesTo=${NEWS}`, ['-u', `alice:${ALICE.password}`]],
      ['the device flow', '/adfs/oauth2/devicecode', ['-d', `client_id=${NEWS}`]],
      ['the code flow', `/adfs/oauth2/authorize?client_id=${NEWS}&response_type=code`, []],
    ])('is needed: an API gets no token of its own by %s', async (_way, path, flags) => {
      const { status } = await curlBrowser(['--cacert', broker.caFile]).open(
        broker.url + path,
        ...flags,
      );
      expect(status).toBeOneOf([400, 401, 403, 404]);
    });
  });
}
