import * as openid from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication, samlApplication, wsFedApplication } from '../../support/applications.ts';
import { code, SECRET } from '../../support/authenticator.ts';
import { ALICE, BOB, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { runCommand } from '../../support/commands.ts';
import { outcomeOf } from '../../support/outcomes.ts';
import { appliesTo, clientOf, part, service } from '../../support/sts.ts';
import { samlIdp } from '../../support/upstreams.ts';
import { attributeOf, textOf } from '../../support/xmlsec.ts';
import { DEMAND_MFA, DENY, EMAIL, INSIDE, M, MS, PERMIT, REQUEST, WS } from './types.ts';

const PERSISTENT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:persistent';
const BASIC = 'urn:oasis:names:tc:SAML:2.0:attrname-format:basic';
const named = (value) =>
  `issue(Type = "${WS}claims/nameidentifier", Value = ${value}, Properties["${WS}claimproperties/format"] = "${PERSISTENT}");`;
const RULES = {
  issue: `@RuleName = "Name" c:[Type == "${EMAIL}"] => ${named('RegexReplace(c.Value, "@.*", "")')}
    c:[Type == "${EMAIL}"] => issue(claim = c);
    c:[Type == "${MS}role", Value =~ "^(?i)admin$"] => issue(Type = "${MS}role", Value = "X-" + c.Value, Properties["${WS}claimproperties/attributename"] = "${BASIC}");
    => issue(Type = "urn:test/json", Value = "{\\x22a\\x22:1}", ValueType = "http://www.w3.org/2001/XMLSchema#json");`,
  twice: `c:[Type == "${MS}role"] => ${named('c.Value')}`,
  issuer: `=> issue(Type = "${MS}issuerid", Value = "urn:test:other"); => ${DEMAND_MFA}`,
  opaque: `c:[Type == "${EMAIL}"] => issue(store = "_OpaqueIdStore", types = ("urn:test/id"), query = "{0};{1}", param = "ppid", param = c.Value);`,
  all: 'c:[] => issue(Type = c.Type, Value = c.Value); c:[] => issue(Type = "urn:test/issuers", Value = c.Issuer);',
  inside: `=> ${PERMIT} [Type == "${INSIDE}", Value == "false"] => ${DENY}`,
  browsers: `=> ${PERMIT} [Type == "${REQUEST}x-ms-proxy"] && [Type == "${REQUEST}x-ms-endpoint-absolute-path", Value != "/adfs/ls/"] => ${DENY}`,
  staff: `[Type == "http://schemas.xmlsoap.org/claims/Group", Value == "Staff"] => ${PERMIT}`,
  outside: `[Type == "${INSIDE}", Value == "false"] => ${DEMAND_MFA}`,
  accept: `c:[Type == "${WS}claims/nameidentifier"] => issue(Type = "urn:test/partner", Value = c.Value + " of " + c.Issuer);
    => issue(Type = "${INSIDE}", Value = "true"); => ${DENY}`,
  barred: `=> ${PERMIT} c:[Type == "${M}authorization/claims/deny"] => issue(claim = c);`,
  listed: `=> ${PERMIT} [Type == "${REQUEST}x-ms-client-ip", Value =~ "^203[.]0[.]113[.]7$"] => ${DENY}`,
};
const ruled = (rules) => ({ claims: undefined, rules: `${rules}.rules` });
const apps = {
  crm: samlApplication(ruled('issue')),
  wiki: wsFedApplication(ruled('issue')),
  portal: oidcApplication(ruled('issue')),
  twice: samlApplication({ id: 'twice', ...ruled('twice') }),
  m365: wsFedApplication({ id: 'm365', ...ruled('issuer') }),
  one: wsFedApplication({ id: 'one', ...ruled('opaque') }),
  other: wsFedApplication({ id: 'other', ...ruled('opaque') }),
  mirror: wsFedApplication({ id: 'mirror', ...ruled('all') }),
  office: oidcApplication({ id: 'office', accessRules: 'inside.rules' }),
  staff: oidcApplication({ id: 'staff', accessRules: 'staff.rules' }),
  barred: oidcApplication({ id: 'barred', accessRules: 'barred.rules' }),
  listed: oidcApplication({ id: 'listed', accessRules: 'listed.rules' }),
  bank: oidcApplication({ id: 'bank', mfaRules: 'outside.rules' }),
};
const OUTSIDE = { headers: { 'x-forwarded-for': '203.0.113.7' } };
const DAEMON_SECRET = 'a-secret-of-the-daemon-0123456789abcdef';
const browser = new Browser();
let broker, realm, partner;

beforeAll(async () => {
  partner = await samlIdp({ id: 'partner', claims: undefined, rules: 'accept.rules' });
  const alice = { ...ALICE, claims: { ...ALICE.claims, group: 'Staff' } };
  const acme = {
    networks: { intranet: ['127.0.0.0/8', '::1'] },
    users: [
      alice,
      BOB,
      ...['carl', 'dora'].map((username) => ({ ...BOB, username, totpSecret: SECRET })),
    ],
    applications: [
      ...Object.values(apps).map(({ settings }) => settings),
      service('mail', { accessRules: 'browsers.rules' }),
      service('front'),
      service('back', { accessRules: 'inside.rules', delegates: ['bob'] }),
      {
        id: 'daemon',
        protocol: 'oidc',
        clientSecret: DAEMON_SECRET,
        grants: ['saml_bearer'],
        accessRules: 'inside.rules',
      },
    ],
    trustedIdps: [partner.settings],
    tests: [
      { application: 'office', user: 'bob', expect: { refusal: 'access_denied' } },
      {
        application: 'office',
        user: 'bob',
        address: '127.0.0.9',
        expect: { subject: 'bob', claims: BOB.claims },
      },
      { application: 'bank', user: 'carl', expect: { subject: 'carl', claims: BOB.claims } },
      {
        application: 'bank',
        user: 'carl',
        method: 'password',
        expect: { refusal: 'method_unmet' },
      },
    ],
  };
  const files = Object.fromEntries(
    Object.entries(RULES).map(([name, text]) => [`acme/${name}.rules`, text]),
  );
  broker = await startBroker({ realms: { acme }, files, args: ['--trusted-proxies', '127.0.0.1'] });
  realm = broker.realm('acme');
  // No one-time code counts that may be older than the store.
  await passTime(120_000);
  await browser.signIn(await open('wiki', { whr: 'local' }));
});

const open = async (id, params, options, who = browser) =>
  who.open(await apps[id].start(realm, params), options);
const tokenAt = async (id, ...more) => apps[id].accept(realm, await open(id, ...more));

describe('issuance rules', () => {
  it('make the NameID, the attributes and their format for node-saml', async () => {
    const { profile, xml } = await tokenAt('crm');
    expect(profile).toMatchObject({
      nameID: 'alice',
      nameIDFormat: PERSISTENT,
      [EMAIL]: 'alice@acme.example',
      [`${MS}role`]: 'X-Admin',
    });
    expect(xml).toContain(`Name="${MS}role" NameFormat="${BASIC}"`);
    expect(xml).not.toContain('nameidentifier');
  });

  it('refuse a request for another format of NameID', async () => {
    const identifierFormat = 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient';
    expect(
      outcomeOf(await browser.open(await apps.crm.start(realm, {}, { identifierFormat }))),
    ).toBe('InvalidNameIDPolicy');
  });

  it('make the same in WS-Federation', async () => {
    const { subject, claims, xml } = await tokenAt('wiki');
    expect([subject, claims.role]).toEqual(['alice', ['X-Admin']]);
    expect(xml).toContain(`Format="${PERSISTENT}"`);
  });

  it("give a JWT AD FS's short names, and JSON as JSON", async () => {
    expect((await tokenAt('portal')).claims).toMatchObject({
      sub: 'alice',
      email: 'alice@acme.example',
      role: 'X-Admin',
      'urn:test/json': { a: 1 },
    });
  });

  it('fail where they issue two NameIDs', async () => {
    expect(outcomeOf(await open('twice'))).not.toBe('token');
    await broker.logged({ application: 'twice', code: 'claim_rule_failed' });
  });

  it('can name another issuer, and cannot claim a second factor', async () => {
    const { xml } = await tokenAt('m365');
    expect(attributeOf(xml, 'Assertion', 'Issuer') || textOf(xml, 'Issuer')).toBe('urn:test:other');
    expect(xml).not.toContain('multipleauthn');
  });

  it('get a lasting pseudonym for each application', async () => {
    const ids = [];
    for (const id of ['one', 'one', 'other']) ids.push((await tokenAt(id)).claims.id[0]);
    expect(ids.map((id) => [Buffer.from(id, 'base64').length, id === ids[0]])).toEqual([
      [32, true],
      [32, true],
      [32, false],
    ]);
  });

  it('are told of the request and the sign-in', async () => {
    const headers = { ...OUTSIDE.headers, 'user-agent': 'Lynx' };
    expect((await tokenAt('mirror', {}, { headers })).claims).toMatchObject({
      insidecorporatenetwork: ['false'],
      'x-ms-proxy': ['extranet'],
      'x-ms-forwarded-client-ip': ['203.0.113.7'],
      'x-ms-client-user-agent': ['Lynx'],
      'x-ms-endpoint-absolute-path': ['/adfs/ls/'],
      authnmethodsreferences: ['urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport'],
      issuers: ['AD AUTHORITY', 'LOCAL AUTHORITY'],
    });
  });
});

describe("a trusted IdP's rules", () => {
  it("decide what is taken, under the IdP's name, and cannot put a user inside", async () => {
    const { claims } = await tokenAt('mirror', { whr: 'partner' }, OUTSIDE, new Browser());
    expect(claims).toMatchObject({
      insidecorporatenetwork: ['false'],
      issuers: [partner.entityId, 'LOCAL AUTHORITY'],
    });
    expect([claims.partner, claims.emailaddress]).toEqual([
      [`carol of ${partner.entityId}`],
      undefined,
    ]);
  });
});

describe('access rules', () => {
  it('admit only whom they permit, and find a claim under any of its types', async () => {
    const bob = new Browser();
    const refused = await bob.signIn(await open('staff', { whr: 'local' }, {}, bob), 'bob');
    expect([outcomeOf(await open('staff')), outcomeOf(refused)]).toEqual([
      'token',
      'access_denied',
    ]);
  });

  it('go by where the browser is now, and a deny wins', async () => {
    expect([outcomeOf(await open('office')), outcomeOf(await open('office', {}, OUTSIDE))]).toEqual(
      ['token', 'access_denied'],
    );
  });

  it('know an IPv4 address that a dual-stack socket or proxy spells as IPv6', async () => {
    const mapped = { headers: { 'x-forwarded-for': '::ffff:203.0.113.7' } };
    expect([outcomeOf(await open('listed')), outcomeOf(await open('listed', {}, mapped))]).toEqual([
      'token',
      'access_denied',
    ]);
  });

  it('can pass on a deny that acceptance rules have issued', async () => {
    const reply = await open('barred', { whr: 'partner' }, {}, new Browser());
    expect([outcomeOf(await open('barred')), outcomeOf(reply)]).toEqual(['token', 'access_denied']);
  });

  it('judge a delegation by where the user was, and not by where her delegate is', async () => {
    const { issue } = clientOf(broker);
    const outcome = async (target, options) => {
      const { token } = await issue(target, options);
      return (await issue([appliesTo('back'), part('OnBehalfOf', token)], { as: 'bob' })).outcome;
    };
    expect([
      await outcome([appliesTo('front')], {}),
      await outcome([appliesTo('front')], OUTSIDE),
      await outcome([], OUTSIDE),
    ]).toEqual(['ok', 'access_denied', 'access_denied']);
  });

  it("do not take a server that brings her assertion for the user's whereabouts", async () => {
    const { token } = await clientOf(broker).issue([], OUTSIDE);
    const reply = await fetch(`${realm}/oidc/token`, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`daemon:${DAEMON_SECRET}`)}` },
      body: new URLSearchParams({
        grant_type: 'urn:ietf:params:oauth:grant-type:saml2-bearer',
        assertion: Buffer.from(token).toString('base64url'),
      }),
    });
    expect(reply.status).toBe(400);
    await broker.logged({ application: 'daemon', code: 'access_denied' });
  });

  it("judge a grant by where the user gave it, and not by its client's address", async () => {
    const roaming = new Browser();
    await roaming.signIn(
      await open('wiki', { whr: 'local' }, OUTSIDE, roaming),
      'bob',
      undefined,
      OUTSIDE,
    );
    const { tokens } = await tokenAt('office', {}, {}, roaming);
    const client = await apps.office.client(realm);
    client[openid.customFetch] = (url, request) =>
      fetch(url, { ...request, headers: { ...request.headers, ...OUTSIDE.headers } });
    expect((await openid.refreshTokenGrant(client, tokens.refresh_token)).claims().sub).toBe('bob');
  });

  it("bar programs outside by AD FS's paths, at our own address of the STS", async () => {
    const outcome = async (options) =>
      (await clientOf(broker).issue([appliesTo('mail')], options)).outcome;
    expect([await outcome({}), await outcome(OUTSIDE)]).toEqual(['ok', 'access_denied']);
  });
});

describe('a rule that demands a second factor outside', () => {
  async function password(username, params, options) {
    const who = new Browser();
    const form = await open('bank', { whr: 'local', ...params }, options, who);
    return { who, page: await who.signIn(form, username, undefined, options) };
  }

  it('asks nobody inside, and asks for the code alone once she is outside', async () => {
    const { who, page } = await password('carl');
    expect(outcomeOf(page)).toBe('token');
    expect(outcomeOf(await open('bank', { prompt: 'none' }, OUTSIDE, who))).toBe('login_required');
    const reply = await who.submit(await open('bank', {}, OUTSIDE, who), { code: code() }, OUTSIDE);
    expect((await apps.bank.accept(realm, reply)).claims.amr).toContain('mfa');
  });

  it('asks for the password once, even where the application wants a fresh sign-in', async () => {
    const { who, page } = await password('dora', { prompt: 'login' }, OUTSIDE);
    expect(outcomeOf(await who.submit(page, { code: code() }, OUTSIDE))).toBe('token');
  });

  it('gives no token to a user who has no second factor', async () => {
    expect(outcomeOf((await password('bob', {}, OUTSIDE)).page)).not.toBe('token');
  });

  it('sends a federated user back to her IdP with that demand, and refuses her if it is not met', async () => {
    const reply = await open('bank', { whr: 'partner' }, OUTSIDE, new Browser());
    expect(outcomeOf(reply)).toBe('unmet_authentication_requirements');
  });
});

describe('a dry run', () => {
  const run = (...args) => runCommand(args, { cwd: broker.folder });

  it("shows each rule's effect", async () => {
    const { stdout } = await run('explain', 'acme', '--application', 'wiki', '--user', 'alice');
    expect(stdout).toContain('The rule at issue.rules:1 (Name) issues 1 claim.');
  });

  it.each([
    ['office', 'the rule at inside.rules:1 denies bob'],
    ['staff', 'no rule in staff.rules permits bob'],
  ])('says what the access rules of %s saw, and why they refuse', async (id, why) => {
    const { stdout } = await run('explain', 'acme', '--application', id, '--user', 'bob');
    expect(stdout).toMatch(/start from these claims[^]*insidecorporatenetwork\s+false/);
    expect(stdout).toContain(why);
  });

  it("takes a user's address from --address", async () => {
    const explain = (...more) =>
      run('explain', 'acme', '--application', 'office', '--user', 'bob', ...more);
    expect((await explain()).status).toBe(1);
    expect((await explain('--address', '127.0.0.9')).status).toBe(0);
    expect((await explain('--address', 'office')).stderr).toContain('must be an IP address');
  });

  it("takes a user's address from a realm's test", async () => {
    expect(await run('check')).toMatchObject({ status: 0, stdout: expect.stringMatching(/4/) });
  });
});
