import { beforeAll, describe, expect, it, vi } from 'vitest';
import { MAX_CHARACTERS } from '../../dist/base/log/steps.js';
import { Traces } from '../../dist/trace/traces.js';
import { oidcApplication, wsFedApplication } from '../support/applications.ts';
import { saml2Assertion, samlResponse } from '../support/assertions.ts';
import { ALICE, BOB, PASSWORD, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { visit } from '../support/outcomes.ts';
import { lacks } from '../support/tools.ts';
import { oidcIdp, samlIdp } from '../support/upstreams.ts';

const allow = '"User" in claims.role';
const [wiki, portal] = [wsFedApplication({ sts: true }), oidcApplication({ allow })];
const referenceOf = (page) => page.headers.get('x-request-id');
const sentences = ({ steps }) => steps.map(({ says }) => says);

describe.skipIf(lacks('redis-server') || lacks('xmlsec1'))('the trace of a sign-in', () => {
  let broker, realm, saml, oidc;

  /** What is in Redis for one realm, by the digest at the end of each key. */
  async function stored(id) {
    const keys = await broker.redis.ask('keys', `*${id}:trace:*`);
    const values = keys.length > 0 ? await broker.redis.ask('mget', ...keys) : [];
    return new Map(keys.map((key, index) => [key.split(':').at(-1), values[index]]));
  }

  async function ask(id, method, ...args) {
    const keys = await broker.redis.ask('keys', `*${id}:trace*`);
    const values = keys.length > 0 ? await broker.redis.ask('mget', ...keys) : [];
    const get = async (key) => values[keys.findIndex((one) => one.endsWith(key.slice(-50)))];
    const traces = new Traces({ get });
    return traces[method]({ id, traces: { keep: 3_600_000, count: 200 } }, ...args);
  }

  const eventually = (look) => vi.waitUntil(look, { timeout: 10_000 });
  const find = (reference, id = 'acme') => eventually(() => ask(id, 'find', reference));
  const successOf = async (subject, id = 'acme') => {
    const isIt = (one) => one.subject === subject && one.outcome === 'succeeded';
    return find((await eventually(async () => (await ask(id, 'list')).find(isIt))).reference, id);
  };

  beforeAll(async () => {
    const claims = ['email', { name: 'role', value: 'claims.group' }];
    [saml, oidc] = await Promise.all([
      samlIdp({ domains: ['partner.example'], claims, idpInitiated: true }),
      oidcIdp(),
    ]);
    const local = { users: [ALICE, BOB], applications: [wiki.settings, portal.settings] };
    const realms = {
      acme: { ...local, trustedIdps: [saml.settings, oidc.settings] },
      small: { ...local, traces: { count: 2 } },
      off: { ...local, traces: { keep: 'off' } },
    };
    broker = await startBroker({ realms, store: 'redis' });
    realm = broker.realm('acme');
  });

  it('runs from the request to the rule that refused, under the reference that the application got', async () => {
    const claims = { email: 'carol@elsewhere.example', group: 'Guests', shoe: '38' };
    saml.next = { assertion: { claims } };
    const { params } = await visit(portal, realm, { whr: 'saml-idp' });
    const trace = await find(/\b[\da-f]{12}\b/.exec(params.error_description)[0]);
    expect(trace).toMatchObject({
      code: 'access_denied',
      application: 'portal',
      subject: 'saml-idp:carol',
    });
    expect(sentences(trace)).toEqual([
      'A sign-in to portal is asked for.',
      'The user is to sign in at saml-idp, because the request names it.',
      'saml-idp vouches for carol, with these claims.',
      'The email lies outside the domains of saml-idp.',
      'The rule for email gives no values.',
      'The rule for role, claims.group, gives 1 value.',
      'No rule of saml-idp takes these claims.',
      'saml-idp:carol signed in at saml-idp.',
      'The rules of portal see these claims of saml-idp:carol.',
      `The access rule, ${allow}, is false.`,
      'Refused with access_denied: You are not allowed to use this application.',
    ]);
    expect(trace.steps.at(-2).facts).toEqual({ 'claims.role': ['Guests'] });
  });

  it("gives the expected and the actual value of a token's failed check", async () => {
    saml.next = { assertion: { audience: 'urn:elsewhere' } };
    const { steps } = await find((await visit(wiki, realm, { whr: 'saml-idp' })).reference);
    expect(steps[0].kind).toBe('request');
    expect(steps.at(-1).facts.check).toEqual([
      `audience: expected "${realm}", got ["urn:elsewhere"]`,
    ]);
  });

  it('is kept for a refusal before any login, and for one at the STS', async () => {
    const page = await visit(wiki, realm, { wreply: 'https://elsewhere.example/' });
    expect(await find(page.reference)).toMatchObject({ code: 'reply_url_unregistered' });
    const { reference } = await (await fetch(`${realm}/sts/token/jwt`)).json();
    expect(await find(reference)).toMatchObject({ code: 'credentials_missing' });
  });

  it('says that a session was reused, and what was released', async () => {
    const browser = new Browser();
    await browser.signIn(await visit(wiki, realm, { whr: 'local' }, browser), 'bob');
    const trace = await find(
      referenceOf(await browser.open(await wiki.start(realm), { follow: false })),
    );
    expect(sentences(trace)).toContain('The session of bob is reused.');
    expect(trace.steps.find(({ kind }) => kind === 'released').facts).toEqual({
      email: ['bob@acme.example'],
    });
  });

  it("is kept for a user whom a trusted IdP's portal sends unasked", async () => {
    const recipient = `${realm}/trusted-idps/saml-idp/callback`;
    const { entityId: issuer, key } = saml;
    const assertion = saml2Assertion({ issuer, key, recipient, audience: realm, subject: 'dan' });
    const SAMLResponse = btoa(samlResponse(assertion, { issuer, destination: recipient }));
    await new Browser().post(recipient, { SAMLResponse });
    expect(sentences(await successOf('saml-idp:dan')).slice(0, 2)).toEqual([
      'saml-idp sends a user unasked.',
      'saml-idp vouches for dan, with these claims.',
    ]);
  });

  it("is kept for a sign-in to the realm's own pages", async () => {
    const browser = new Browser();
    await browser.signIn(await browser.open(`${broker.realm('small')}/`), 'bob');
    expect((await successOf('bob', 'small')).says).toBe(
      'The user gets a session, and no token yet.',
    );
  });

  it('stays small for a user with 1,000 groups', async () => {
    const group = Array.from({ length: 1000 }, (_, index) => `CN=${index},${'OU=x,'.repeat(20)}`);
    saml.next = { assertion: { subject: 'many', claims: { group } } };
    await visit(wiki, realm, { whr: 'saml-idp' });
    const { steps } = await successOf('saml-idp:many');
    expect(JSON.stringify(steps).length).toBeLessThanOrEqual(MAX_CHARACTERS);
    expect(steps.at(-1).says).toBe('A token is sent to wiki.');
  });

  it('holds no password, secret, cookie, state, code or token', async () => {
    const [browser, other] = [new Browser(), new Browser()];
    oidc.next = { idToken: { access_token: 'leaked-by-the-idp' } };
    await visit(wiki, realm, { whr: 'oidc-idp', wctx: 'state-of-the-wiki' }, other);
    let page = await visit(portal, realm, { whr: 'local' }, browser);
    const loginId = page.url.split('/').at(-1);
    page = await browser.signIn(page, PASSWORD, 'typed-by-mistake');
    const { params } = await browser.signIn(page);
    await Promise.all([successOf('alice'), successOf('oidc-idp:carol')]);

    const cookies = (
      await Promise.all([browser, other].map(({ jar }) => jar.getCookies(`${realm}/`)))
    ).flat();
    const { state, nonce } = oidc.requests.find(({ params }) => params.nonce).params;
    const secrets = [
      PASSWORD,
      'typed-by-mistake',
      'leaked-by-the-idp',
      'state-of-the-wiki',
      'portal-secret',
      'eyJ',
      loginId,
      params.code,
      params.state,
      state,
      nonce,
      ...cookies.map(({ value }) => value),
    ];
    const all = [...(await stored('acme')).values()].join();
    expect(all).toContain('credentials_invalid');
    expect(secrets.filter((secret) => all.includes(secret))).toEqual([]);
  });

  it('is stored as messages, in no language', async () => {
    await find((await visit(wiki, realm, { wtrealm: 'urn:unknown' })).reference);
    const all = [...(await stored('acme')).values()].join();
    expect(all).toContain('"key":"error.application_unknown"');
    expect(all).not.toMatch(/"says"|is not registered here/);
  });

  it('is kept in rings that neither grow nor push each other out', async () => {
    const [small, browser] = [broker.realm('small'), new Browser()];
    const refuse = async () => (await visit(wiki, small, { wtrealm: 'urn:unknown' })).reference;
    const references = [await refuse(), await refuse(), await refuse()];
    await browser.signIn(await visit(wiki, small, {}, browser));
    for (let turn = 0; turn < 3; turn++) await visit(wiki, small, {}, browser);
    await find(
      referenceOf(await browser.open(await wiki.start(small), { follow: false })),
      'small',
    );
    const list = await ask('small', 'list');
    expect(list.map(({ outcome }) => outcome)).toEqual([
      'succeeded',
      'succeeded',
      'refused',
      'refused',
    ]);
    expect(new Set(list.slice(2).map(({ reference }) => reference))).toEqual(
      new Set(references.slice(1)),
    );
  });

  it('is kept for the very last sign-ins of a burst', async () => {
    const [small, browser] = [broker.realm('small'), new Browser()];
    await browser.signIn(await visit(wiki, small, {}, browser));
    const signIn = async () =>
      referenceOf(await browser.open(await wiki.start(small), { follow: false }));
    await Promise.all(Array.from({ length: 30 }, signIn));
    const last = [await signIn(), await signIn()];
    await find(last[1], 'small');
    const kept = (await ask('small', 'list')).filter(({ outcome }) => outcome === 'succeeded');
    expect(new Set(kept.map(({ reference }) => reference))).toEqual(new Set(last));
  });

  it('is not kept where the realm turns it off', async () => {
    await visit(wiki, broker.realm('off'), { wtrealm: 'urn:unknown' });
    await find((await visit(wiki, realm, { wtrealm: 'urn:unknown' })).reference);
    expect((await stored('off')).size).toBe(0);
  });
});
