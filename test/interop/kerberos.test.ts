import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { curlBrowser, formsOn } from '../support/curl.ts';
import { wsFedApplication } from '../support/applications.ts';
import { ALICE, BOB, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { appliesTo, envelope, tokenRequest } from '../support/soap-messages.ts';
import { textOf } from '../support/xmlsec.ts';
import { reservePeer } from './peer.ts';

const NTLM = Buffer.from('NTLMSSP\0\x01\0\0\0').toString('base64');
const wiki = wsFedApplication({ sts: true });
let broker, kdc;

const environment = (user) => ({
  KRB5_CONFIG: join(kdc.folder, 'krb5.conf'),
  KRB5CCNAME: `FILE:${join(kdc.folder, `${user}.ccache`)}`,
});

beforeAll(async () => {
  kdc = await reservePeer('krb5-kdc');
  await kdc.run();
  const realm = (more = {}) => ({
    users: [ALICE, { ...BOB, enabled: false }, { username: 'alice@example.test' }],
    applications: [wiki.settings],
    kerberos: {
      keytab: join(kdc.folder, 'http.keytab'),
      servicePrincipals: ['HTTP/127.0.0.1@EXAMPLE.TEST'],
      realms: ['EXAMPLE.TEST'],
      ...more,
    },
  });
  broker = await startBroker({
    ownProcess: true,
    // With MIT's own replay cache off, each request is as if it came to another node.
    env: { ...environment('nobody'), KRB5RCACHETYPE: 'none' },
    realms: {
      acme: realm(),
      adfs: { ...realm(), addresses: 'adfs' },
      whole: realm({ username: 'subject' }),
      foreign: realm({ realms: ['ELSEWHERE.TEST'] }),
      machine: realm({
        keytab: join(kdc.folder, 'machine.keytab'),
        servicePrincipals: ['HTTP/web01@EXAMPLE.TEST'],
      }),
      other: realm({
        keytab: join(kdc.folder, 'other.keytab'),
        servicePrincipals: ['HTTP/other@EXAMPLE.TEST', 'HTTP/127.0.0.1@EXAMPLE.TEST'],
      }),
    },
  });
});

const desktop = (user = 'alice') => curlBrowser(['--negotiate', '-u', ':'], environment(user));
const start = (params = {}, realm = 'acme') => wiki.start(broker.realm(realm), params);
const atKrb = async () => (await start()).replace('?', '/krb?');
const sts = (realm) => `${broker.realm(realm)}/sts/token/saml?appliesTo=${wiki.entityId}`;

/** An unused token of Alice's, as curl would send it to this host. */
async function tokenFor(host) {
  const server = createServer(({ headers: { authorization } }, response) =>
    authorization
      ? response.end(authorization.split(' ')[1])
      : response.writeHead(401, { 'www-authenticate': 'Negotiate' }).end(),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const here = `::127.0.0.1:${server.address().port}`;
  const { body } = await desktop().open(`http://${host}/`, '--connect-to', here);
  server.close();
  return body;
}

/** The subject, or the reason that the log gives for a refused ticket. */
async function present(token, realm = 'acme') {
  const response = await fetch(sts(realm), { headers: { authorization: `Negotiate ${token}` } });
  if (response.ok) return textOf(await response.text(), 'NameID');
  const { code, reference } = await response.json();
  expect(code).toBe('ticket_refused');
  return (await broker.logged({ reference, code })).detail;
}

describe('Kerberos in a browser', () => {
  it('signs in without a page, and the token says how', async () => {
    const { token } = await desktop().open(await start());
    expect(textOf(token, 'NameID')).toBe('alice');
    expect(textOf(token, 'AuthnContextClassRef')).toMatch(/:Kerberos$/);
  });

  it('finds the user by a rule', async () => {
    const { token } = await desktop().open(await start({}, 'whole'));
    expect(textOf(token, 'NameID')).toBe('alice@example.test');
  });

  it.each([
    ['no ticket', {}, 'Negotiate'],
    ['NTLM', { authorization: `Negotiate ${NTLM}` }, null],
  ])('falls back to the form for %s', async (_name, headers, challenge) => {
    const browser = new Browser();
    const page = await browser.open(await start(), { headers });
    expect([page.status, page.headers.get('www-authenticate')]).toEqual([401, challenge]);
    const { xml } = await wiki.accept(broker.realm('acme'), await browser.signIn(page));
    expect(textOf(xml, 'AuthnContextClassRef')).toMatch(/:PasswordProtectedTransport$/);
  });

  it("is the only way at Fediz's address", async () => {
    expect(textOf((await desktop().open(await atKrb())).token, 'NameID')).toBe('alice');
    const browser = new Browser();
    const page = await browser.open(await atKrb());
    expect(formsOn(page)).toEqual(['kerberos', 'cancel']);
    page.forms[0].url = page.forms[0].url.replace(/kerberos$/, 'password');
    expect((await browser.signIn(page)).code).toBe('method_unmet');
  });

  it('waits for a button where a fresh sign-in is demanded', async () => {
    const browser = desktop();
    const page = await browser.open(await start({ wfresh: '0' }));
    expect(formsOn(page)).toEqual(['password', 'kerberos', 'cancel']);
    expect(textOf((await browser.press(page, 'kerberos')).token, 'NameID')).toBe('alice');
  });

  it('gives way to the form where a password is asked for, and still meets that request', async () => {
    const browser = desktop();
    const page = await browser.open(
      await start({ wauth: 'urn:oasis:names:tc:SAML:1.0:am:password' }),
    );
    expect(formsOn(page)).toEqual(['password', 'kerberos', 'cancel']);
    const { token } = await browser.press(page, 'kerberos');
    expect(textOf(token, 'AuthnContextClassRef')).toMatch(/:Kerberos$/);
  });

  it('waits for a button after a sign-out', async () => {
    const browser = desktop();
    const home = await browser.open(`${broker.realm('acme')}/`);
    await browser.press(home, formsOn(home).at(-1));
    const page = await browser.open(await start());
    expect(formsOn(page)).toEqual(['password', 'kerberos', 'cancel']);
    expect(textOf((await browser.press(page, 'kerberos')).token, 'NameID')).toBe('alice');
  });

  it.each(['bob', 'alice-admin'])('shows the form to %s, who is no enabled user', async (user) => {
    const page = await desktop(user).open(await start());
    expect([page.code, formsOn(page)[0]]).toEqual(['holder_unknown', 'password']);
  });
});

describe('Kerberos at the STS', () => {
  it('is offered, and gets a token', async () => {
    expect((await fetch(sts('acme'))).headers.get('www-authenticate')).toMatch(/^Negotiate, /);
    const { body } = await desktop().open(sts('acme'));
    expect(textOf(body, 'AuthnContextClassRef')).toMatch(/:Kerberos$/);
  });

  it('takes a token once: in any realm, and however it is wrapped', async () => {
    const token = await tokenFor('127.0.0.1');
    const bytes = Buffer.from(token, 'base64');
    const unwrapped = bytes.subarray(bytes.indexOf(Buffer.from([0x60, 0x82]), 1));
    expect(await present(token)).toBe('alice');
    expect(await present(token)).toContain('used before');
    expect(await present(token, 'whole')).toContain('used before');
    expect(await present(unwrapped.toString('base64'))).toContain('used before');
  });

  it('keeps each realm to its own keytab, with requests at once', async () => {
    const [ours, theirs] = [await tokenFor('127.0.0.1'), await tokenFor('other')];
    const outcomes = await Promise.all([
      present(ours, 'other'),
      present(theirs, 'other'),
      present(theirs),
      present(ours),
    ]);
    const notInKeytab = expect.stringContaining('not found in keytab');
    expect(outcomes).toEqual([notInKeytab, 'alice', notInKeytab, 'alice']);
  });

  it('refuses a ticket for another service in the keytab', async () => {
    expect(await present(await tokenFor('wiki'))).toContain('not in kerberos.servicePrincipals');
  });

  it('takes a ticket for a listed principal that shares its key with others', async () => {
    expect(await present(await tokenFor('web01'), 'machine')).toBe('alice');
    expect(await present(await tokenFor('alias'), 'machine')).toContain('servicePrincipals');
  });

  it("does not believe a ticket's name if another account's key opens it", async () => {
    const renamed = btoa(atob(await tokenFor('other')).replace('other', 'web01'));
    expect(await present(renamed, 'machine')).toMatch(/^HTTP\/other.* names HTTP\/web01@/);
  });

  it('refuses a user of a Kerberos realm that is not listed', async () => {
    expect(await present(await tokenFor('127.0.0.1'), 'foreign')).toContain('kerberos.realms');
  });
});

describe("WS-Trust's windowstransport", () => {
  it('challenges curl, and gives a token for its ticket', async () => {
    const url = `${broker.realm('adfs')}/adfs/services/trust/13/windowstransport`;
    const message = envelope(url, { security: '', body: tokenRequest(appliesTo(wiki.entityId)) });
    const { body } = await desktop().open(
      url,
      '-H',
      'Content-Type: application/soap+xml',
      '-d',
      message,
    );
    expect(textOf(body, 'NameID')).toBe('alice');
  });
});
