import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { expectProblem, startAdmin } from '../admin/api/client.ts';
import { oidcApplication, samlApplication, wsFedApplication } from '../support/applications.ts';
import { code, SECRET } from '../support/authenticator.ts';
import { ALICE, PASSWORD, realmsFolder } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { passTime } from '../support/clock.ts';
import { runCommand } from '../support/commands.ts';
import { outcomeOf, settingsOf, visit } from '../support/outcomes.ts';
import { codeFor } from '../support/self-service.ts';
import { lacks } from '../support/tools.ts';
import { oauth2Idp, oidcIdp, samlIdp, wsFedIdp } from '../support/upstreams.ts';
import { find, textOf } from '../support/xmlsec.ts';

const MFA = 'https://refeds.org/profile/mfa';
const APPLICATIONS = { wsfed: wsFedApplication, saml: samlApplication, oidc: oidcApplication };
const LOCAL = ['password', 'code', 'required code', 'required set-up'];
const SOURCES = [...LOCAL, 'saml-idp', 'wsfed-idp', 'oidc-idp', 'oauth2-idp'];
/** What a JWT says of itself, and not of its user. */
const OF_THE_TOKEN = /^(iss|sub|aud|exp|nbf|iat|jti|auth_time|nonce|acr|amr|sid|at_hash)$/;

const often = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 5 });
const seldom = (...values) => fc.constantFrom(undefined, undefined, ...values);
const claimNames = seldom('oid', 'short', 'oidc');
const OWN_SETTINGS = {
  wsfed: { claimNames, tokenType: fc.constantFrom('saml1.1', 'saml2.0', 'jwt') },
  saml: { claimNames, nameIdFormat: seldom('email', 'email', 'persistent') },
  oidc: {},
  wstrust: { claimNames, tokenType: fc.constantFrom('saml2.0', 'jwt') },
};

const caseOf = (protocol) =>
  fc.record({
    settings: fc.record({
      ...OWN_SETTINGS[protocol],
      claims: fc.shuffledSubarray(['mail', 'givenName', 'role', { name: 'upn', as: 'login' }], {
        minLength: 2,
      }),
      subject: seldom(undefined, 'email'),
      allow: seldom(undefined, '"User" in claims.role', 'method == "mfa"'),
      minimumMethod: seldom('mfa'),
    }),
    claims: fc.record({
      email: often(fc.constant('carol@partner.example')),
      givenName: often(fc.constant('Carol')),
      upn: often(fc.constant('carol@corp.example')),
      role: often(fc.subarray(['User', 'Admin'], { minLength: 1 })),
    }),
    hasMfa: fc.boolean(),
  });

/** Each protocol meets each source, twice. No browser signs in to WS-Trust, so it has no factors. */
const pairs = [
  ...Object.keys(APPLICATIONS).flatMap((protocol) => SOURCES.map((source) => [protocol, source])),
  ['wstrust', 'password'],
];
const cases = pairs
  .flatMap(([protocol, source], index) =>
    fc
      .sample(caseOf(protocol), { seed: 1600 + index, numRuns: 2, unbiased: true })
      .map((one) => ({ ...JSON.parse(JSON.stringify(one)), protocol, source })),
  )
  .map((one, index) => {
    const [id, { protocol, settings }] = [`app${index}`, one];
    const application = APPLICATIONS[protocol]?.({ id, ...settings }) ?? {
      settings: { id, protocol, entityId: `urn:test:${id}`, ...settings },
    };
    return { ...one, id, application, username: `user${index}` };
  });

/** Only in the realm `open` may users set up a second factor. */
const realm = ({ source, hasMfa }) => (source === 'required set-up' && hasMfa ? 'open' : 'acme');

const sorted = (claims) =>
  Object.fromEntries(
    Object.entries(claims).map(([name, values]) => [name, [values].flat().map(String).toSorted()]),
  );

function inJwt(payload) {
  const claims = Object.entries(payload).filter(([name]) => !OF_THE_TOKEN.test(name));
  return { subject: payload.sub, claims: sorted(Object.fromEntries(claims)) };
}

function inAssertion(xml) {
  const nameOf = (one) =>
    one.getAttribute('Name') ||
    `${one.getAttribute('AttributeNamespace')}/${one.getAttribute('AttributeName')}`.replace(
      'http://schemas.xmlsoap.org/claims/',
      '',
    );
  const valuesOf = (one) => find(one, 'AttributeValue').map((value) => value.textContent);
  const claims = find(xml, 'Attribute').map((one) => [nameOf(one), valuesOf(one)]);
  const subject = textOf(xml, 'NameID') ?? textOf(xml, 'NameIdentifier');
  return { subject, claims: sorted(Object.fromEntries(claims)) };
}

describe.skipIf(lacks('xmlsec1'))('Try', () => {
  let broker, api, idps;

  beforeAll(async () => {
    const claims = ['email', 'givenName', 'upn', 'role'];
    const started = [samlIdp, wsFedIdp, oidcIdp, oauth2Idp].map((start) => start({ claims }));
    idps = Object.fromEntries((await Promise.all(started)).map((idp) => [idp.settings.id, idp]));
    const users = cases.map(({ username, source, claims: own }) => ({
      ...ALICE,
      username,
      claims: own,
      totpSecret: source.endsWith('code') ? SECRET : undefined,
      requireTotp: source.startsWith('required'),
    }));
    const applications = cases.map(({ application }) => application.settings);
    const acme = { users, applications, trustedIdps: settingsOf(idps) };
    ({ broker, api } = await startAdmin({
      realms: { acme, open: { ...acme, account: { oneTimeCodes: true } } },
    }));
    // A new store takes no code that could have been used before it started.
    await passTime(120_000);
  });

  const lastRefusal = () => broker.log.findLast(({ event }) => event === 'refusal').code;

  async function atSts({ id, username, settings }, url) {
    const query = new URLSearchParams({ appliesTo: `urn:test:${id}` });
    const response = await fetch(`${url}/sts/token/${settings.tokenType}?${query}`, {
      headers: { authorization: `Basic ${btoa(`${username}:${PASSWORD}`)}` },
    });
    const token = await response.text();
    if (!response.ok) return lastRefusal();
    const [, payload] = /eyJ[\w-]+\.([\w-]+)/.exec(token) ?? [];
    return payload ? inJwt(JSON.parse(Buffer.from(payload, 'base64url'))) : inAssertion(token);
  }

  async function inBrowser({ application, source, username, claims, hasMfa }, url) {
    const [browser, idp] = [new Browser(), idps[source]];
    if (idp)
      idp.next = {
        assertion: { claims, ...(hasMfa && { method: MFA }) },
        idToken: { acr: hasMfa ? MFA : 'password' },
        profile: { email: undefined, given_name: undefined, givenName: undefined, ...claims },
      };
    let page = await visit(application, url, { whr: idp ? source : 'local' }, browser);
    if (!idp && page.$?.('[type=password]').length) page = await browser.signIn(page, username);
    if (page.$?.('.hand-out').length) {
      page = await browser.submit(page, { code: codeFor(page) });
      page = await browser.submit(page);
    } else if (page.$?.('[name=code]').length) page = await browser.submit(page, { code: code() });
    if (outcomeOf(page) !== 'token') return lastRefusal();
    const token = await application.accept(url, page);
    return token.claims.iss ? inJwt(token.claims) : inAssertion(token.xml);
  }

  const outcomes = [];

  it.each(cases)('gives what a real sign-in does: $id, $protocol, $source', async (one) => {
    const { id, source, username, claims, hasMfa, settings } = one;
    // An IdP that does as it is asked needs no method to be named.
    const isPlain = source === 'oauth2-idp' || (hasMfa && settings.minimumMethod);
    const method = isPlain ? undefined : hasMfa ? 'mfa' : 'password';
    const who = idps[source]
      ? { idp: source, subject: 'carol', claims, method }
      : { user: username };
    const { body } = await api.post(`/realms/${realm(one)}/try`, { application: id, ...who });
    const tried = body.code ?? { subject: body.subject, claims: sorted(body.claims) };
    const signIn = one.protocol === 'wstrust' ? atSts : inBrowser;
    expect(tried, JSON.stringify({ settings, who })).toEqual(
      await signIn(one, broker.realm(realm(one))),
    );
    outcomes.push(body.code ?? body.outcome);
  });

  it('has met enough of each outcome for that to say something', () => {
    expect(outcomes.filter((one) => one === 'succeeded').length).toBeGreaterThan(20);
    expect(outcomes).toEqual(
      expect.arrayContaining(['access_denied', 'method_unmet', 'name_format_unsupported']),
    );
  });

  it.each([{}, { user: 'a', idp: 'b' }, { user: 'a', claims: { a: 1 } }, { user: 'a', more: 1 }])(
    'refuses to try %j',
    async (who) => {
      const reply = await api.post('/realms/acme/try', { application: 'app0', ...who });
      expectProblem(reply, 400, 'request_invalid');
    },
  );
});

describe("a realm's tests", () => {
  const crm = samlApplication({ nameIdFormat: 'email', claims: ['email'], minimumMethod: 'mfa' });
  const { email } = ALICE.claims;
  const uri = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress';
  const check = (...tests) => {
    const acme = {
      users: [{ ...ALICE, totpSecret: SECRET }],
      applications: [crm.settings],
      tests: tests.map((test) => ({ application: 'crm', user: 'alice', ...test })),
    };
    return runCommand(['check'], { cwd: realmsFolder({ acme }) });
  };

  it("take the rules' names or the token's, and may still expect a password to fall short", async () => {
    const { status, stdout, stderr } = await check(
      { expect: { subject: 'alice', claims: { email } } },
      { expect: { subject: email, claims: { [uri]: email } } },
      { expect: { refusal: 'method_unmet' } },
      { method: 'password', expect: { refusal: 'method_unmet' } },
    );
    expect(status, stdout + stderr).toBe(0);
  });

  it('fail on a name that is neither', async () => {
    expect((await check({ expect: { subject: email, claims: { mail: email } } })).status).toBe(1);
  });
});
