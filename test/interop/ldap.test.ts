import * as oidc from 'openid-client';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { Accounts } from '../../src/directory/accounts.ts';
import { API, tokenFor } from '../support/asking.ts';
import { certify, newAuthority, SIGNER } from '../support/pki.ts';
import { load } from '../support/load-realm.ts';
import { realmWith } from '../support/sts.ts';
import { oidcApplication } from '../support/applications.ts';
import { BOB, PASSWORD, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { visit } from '../support/outcomes.ts';
import { oauth2Idp } from '../support/upstreams.ts';
import { envelope, ORDERS, post, usernameToken } from '../support/soap-messages.ts';
import { ENTRIES, GUID, READABLE_GUID, TEAMS, TOTP_SECRET } from './ldap-people.ts';
import { groupDn, startSlapd, SUFFIX, userDn } from './slapd.ts';

const portal = oidcApplication({ grants: ['authorization_code', 'refresh_token'] });
let broker, first, second, ldap;

const ask = (...args) => tokenFor(broker, ...args);
const outcome = async (...args) => (await ask(...args)).outcome;

async function signIn(realm, username, password, browser = new Browser()) {
  const page = await visit(portal, broker.realm(realm), {}, browser);
  return browser.signIn(page, username, password);
}

beforeAll(async () => {
  const authority = newAuthority('Directory CA');
  const keyPair = certify(authority, { extensions: [...SIGNER, 'subjectAltName=IP:127.0.0.1'] });
  first = await startSlapd(keyPair, ENTRIES);
  second = await startSlapd(keyPair, ENTRIES);
  ldap = (more) => ({
    type: 'ldap',
    urls: [second.tlsUrl],
    caCertificates: [authority.certificateFile],
    bindDn: `cn=reader,${SUFFIX}`,
    bindPassword: 'reader-password',
    baseDn: `ou=people,${SUFFIX}`,
    domain: 'EXAMPLE',
    filter: '(!(employeeType=former))',
    claims: { immutableId: 'objectGUID' },
    groups: { baseDn: `ou=groups,${SUFFIX}` },
    ...more,
  });
  const groups = (more) => ldap({ groups: { baseDn: `ou=groups,${SUFFIX}`, ...more } });
  const guests = ldap({ baseDn: `ou=guests,${SUFFIX}` });
  const realm = (...directories) =>
    realmWith({ users: [BOB], directories, applications: [API, ORDERS, portal.settings] });
  const strict = { limits: { failuresPerUserAndAddress: 3 } };
  const stranger = [newAuthority('Another CA').certificateFile];
  const byName = (url) => [url.replace('127.0.0.1', 'localhost')];
  const partner = await oauth2Idp({ federation: 'identity', username: '"carol"' });
  broker = await startBroker({
    ownProcess: true,
    realms: {
      federated: { ...realm(ldap()), trustedIdps: [partner.settings] },
      acme: realm(ldap()),
      both: realm(ldap(), guests),
      nested: realm(groups({ nested: true, as: 'dn' })),
      searched: realm(groups({ nested: true, from: 'search' })),
      cached: realm(ldap({ cacheFor: '1h' })),
      strict: { ...realm(ldap()), ...strict },
      pair: realm(ldap({ urls: [first.url, second.url], startTls: true })),
      single: { ...realm(ldap({ urls: [first.url], startTls: true }), guests), ...strict },
      plain: realm(ldap({ urls: [second.url], caCertificates: undefined })),
      'other-ca': realm(ldap({ caCertificates: stranger })),
      'other-ca-start': realm(
        ldap({ urls: [second.url], startTls: true, caCertificates: stranger }),
      ),
      'other-host': realm(ldap({ urls: byName(second.tlsUrl) })),
      'other-host-start': realm(ldap({ urls: byName(second.url), startTls: true })),
      'other-password': realm(ldap({ bindPassword: 'mistyped' })),
    },
  });
});

describe('a user in OpenLDAP', () => {
  it('signs in to an application', async () => {
    const { subject, email } = await portal.accept(broker.realm('acme'), await signIn('acme'));
    expect([subject, email]).toEqual(['Alice', 'alice@example.test']);
  });

  it.each(['acme', 'pair', 'plain'])('gets a token with her claims, in %s', async (realm) => {
    expect(await ask(realm, 'alice')).toMatchObject({
      email: 'alice@example.test',
      given_name: 'Алиса',
      family_name: 'Ångström',
      name: 'Alice',
      immutableId: GUID.toString('base64'),
    });
  });

  it('gets a token over WS-Trust', async () => {
    const to = `${broker.realm('acme')}/sts/trust/13/usernamemixed`;
    const credentials = usernameToken('EXAMPLE\\alice', PASSWORD);
    expect((await post(to, envelope(to, { credentials }))).status).toBe(200);
  });

  it('can be reached by identity federation', async () => {
    const realm = broker.realm('federated');
    const reply = await visit(portal, realm, { whr: 'oauth2-idp' });
    expect((await portal.accept(realm, reply)).subject).toBe('Carol');
  });

  it('has a TOTP secret that is no claim', async () => {
    const [realm] = await load({ acme: { directories: [ldap({ totpAttribute: 'carLicense' })] } });
    const { enrolments, claims } = await new Accounts().find(realm, 'alice');
    expect(enrolments).toMatchObject([{ factor: 'otp', secret: TOTP_SECRET }]);
    expect(JSON.stringify(claims)).not.toContain(TOTP_SECRET);
  });

  it('has a GUID in base64 even if its bytes could be read as text', async () => {
    expect((await ask('acme', 'busy')).immutableId).toBe(READABLE_GUID.toString('base64'));
  });

  it.each(['ALICE', ' alice ', 'example\\alice', 'A.Angstrom@example.test'])(
    "has the directory's spelling as her subject when she types %j",
    async (typed) => expect((await ask('acme', typed)).sub).toBe('Alice'),
  );

  it("may have a filter's characters in her name", async () => {
    expect((await ask('acme', 'odd(*)')).sub).toBe('odd(*)');
  });

  it.each([
    ['a wrong password', 'alice', 'wrong'],
    ['an empty password', 'alice', ''],
    ['a password of one NUL', 'alice', '\0'],
    ['a wildcard', 'ali*', PASSWORD],
    ['a piece of a filter', 'x)(uid=alice', PASSWORD],
    ['another domain', 'OTHER\\alice', PASSWORD],
    ['a name that two entries have', 'twin', PASSWORD],
    ['a UPN whose name two entries have', 'twin1@example.test', PASSWORD],
    ['an entry with two names', 'aliased', PASSWORD],
    ['an entry whose name has a colon', 'carol@example.test', PASSWORD],
    ["the name of a file's user", 'bob', 'another password'],
    ["a UPN that leads to a file's user", 'bob@example.test', 'another password'],
    ['an entry behind a referral', 'guest', PASSWORD],
  ])('is refused with %s', async (_what, username, password) => {
    expect(await outcome('acme', username, password)).toBe('credentials_invalid');
  });

  it('is throttled as one user under every spelling', async () => {
    for (const typed of ['guessed', 'EXAMPLE\\guessed', 'g@example.test'])
      expect(await outcome('strict', typed, 'wrong')).toBe('credentials_invalid');
    for (const typed of ['guessed', 'EXAMPLE\\guessed', 'g@example.test'])
      expect(await outcome('strict', typed)).toBe('credentials_throttled');
  });

  it('gets many tokens at once, over few connections', async () => {
    const connections = () => second.log().match(/ACCEPT/g).length;
    const before = connections();
    const outcomes = await Promise.all(Array.from({ length: 15 }, () => outcome('acme', 'alice')));
    expect(new Set(outcomes)).toEqual(new Set(['ok']));
    expect(connections() - before).toBeLessThanOrEqual(10);
  });

  it.each([
    ['leaver', 'userAccountControl', '514'],
    ['mover', 'employeeType', 'former'],
  ])('gets no refresh once disabled: %s, by %s', async (name, attribute, value) => {
    const realm = broker.realm('acme');
    const { tokens } = await portal.accept(realm, await signIn('acme', name));
    const client = await portal.client(realm);
    const { refresh_token: next } = await oidc.refreshTokenGrant(client, tokens.refresh_token);
    second.set(userDn(name), attribute, value);
    await expect(oidc.refreshTokenGrant(client, next)).rejects.toMatchObject({
      error: 'invalid_grant',
    });
    await broker.logged({ code: 'user_disabled', subject: name });
    expect(await outcome('acme', name)).toBe('credentials_invalid');
  });

  it('is remembered for cacheFor, but read afresh with each password', async () => {
    const [realm, browser] = [broker.realm('cached'), new Browser()];
    const email = async () =>
      (await portal.accept(realm, await visit(portal, realm, {}, browser))).email;
    await signIn('cached', 'cached', PASSWORD, browser);
    second.set(userDn('cached'), 'mail', 'new@example.test');
    expect(await email()).toBeUndefined();
    expect((await ask('cached', 'cached')).email).toBe('new@example.test');
  });
});

describe('groups', () => {
  it.each([
    ['by memberOf', 'acme', 'alice', ['staff', 'Sales, East']],
    ['by search, nested', 'searched', 'alice', ['staff', 'Sales, East', 'everyone']],
    ['by search, past one page', 'searched', 'busy', TEAMS],
    [
      'by memberOf, nested, as DNs',
      'nested',
      'alice',
      ['staff', 'Sales\\, East', 'everyone'].map((name) => groupDn(name)),
    ],
  ])('are found %s, below their base alone', async (_how, realm, name, expected) => {
    expect(new Set((await ask(realm, name)).groups)).toEqual(new Set(expected));
  });
});

describe('a later directory', () => {
  it('answers for a name that no earlier one has', async () => {
    expect((await ask('both', 'guest')).sub).toBe('guest');
  });

  it.each([
    ["an earlier one's user", 'alice', 'mine'],
    ["a UPN that leads to an earlier one's user", 'guest@example.test', 'mine'],
    ['a user whom an earlier filter shuts out', 'gone', PASSWORD],
  ])('does not answer for %s', async (_what, username, password) => {
    expect(await outcome('both', username, password)).toBe('credentials_invalid');
  });
});

describe('a server', () => {
  it.each([
    ['other-ca', /certificate/],
    ['other-ca-start', /certificate/],
    ['other-host', /does not match/],
    ['other-host-start', /does not match/],
    ['other-password', /refuses bindDn/],
  ])('is not used in %s, and the log says why', async (realm, reason) => {
    expect(await outcome(realm, 'alice')).toBe('credentials_unchecked');
    expect((await broker.logged({ realm, code: 'credentials_unchecked' })).detail).toMatch(reason);
  });

  it('is killed between two sign-ins, and the next takes over', async () => {
    expect(await outcome('single', 'alice')).toBe('ok');
    expect((await signIn('pair')).arrived).toBe(true);
    await first.stop();
    expect((await portal.accept(broker.realm('pair'), await signIn('pair'))).subject).toBe('Alice');
  });

  it('is down: users are told to try again, and can when it is back', async () => {
    await first.stop();
    const browser = new Browser();
    let page = await signIn('single', 'alice', 'mine', browser);
    for (let tries = 0; tries < 4; tries++) {
      expect(page).toMatchObject({ status: 503, code: 'credentials_unchecked' });
      page = await browser.signIn(page);
    }
    expect(page.text).toContain('Try again');
    expect(await outcome('single', 'bob')).toBe('ok');
    await first.start();
    expect((await browser.signIn(page)).arrived).toBe(true);
  });

  it('is restarted, and is sent no password before StartTLS', async () => {
    expect(await outcome('single', 'alice')).toBe('ok');
    await first.stop();
    await first.start();
    expect(await outcome('single', 'alice')).toBe('ok');
    await vi.waitFor(() => expect(first.log()).toMatch(/BIND dn="cn=Alice.* ssf=[1-9]/));
    expect(first.log()).not.toMatch(/BIND .* ssf=0/);
  });
});
