import { describe, expect, it, onTestFinished } from 'vitest';
import { handToServer } from '../../../src/base/mail/smtp.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { faultsOf, load } from '../../support/load-realm.ts';
import { startSmtp } from '../../support/smtp.ts';

const from = 'sso@acme.example';
const { key, certificate } = newKeyPair({ type: 'P-256', altName: 'IP:127.0.0.1' });
const other = newKeyPair({ type: 'P-256', altName: 'DNS:mail.acme.example' });
const files = { 'acme/ca.pem': certificate, 'acme/other.pem': other.certificate };
const WITH_TLS = { key, cert: certificate, disabledCommands: [] };
const MAIL = {
  from: { name: 'Acme', address: from },
  to: 'ann@acme.example',
  subject: 'Hello',
  text: 'Hello',
  html: '<p>Hello</p>',
  language: 'en',
};

async function settingsOf(mail) {
  const [realm] = await load({ acme: { mail: { from, ...mail } } }, files);
  return realm.mail;
}

async function serve(options) {
  const smtp = await startSmtp(options);
  onTestFinished(smtp.stop);
  return smtp;
}

const send = async (settings, mail = MAIL) =>
  handToServer((await settingsOf(settings)).server, mail, new AbortController().signal);

describe('the setting mail', () => {
  it.each([
    [{ url: 'smtp://mail.acme.example' }, { port: 587, security: 'starttls' }],
    [{ url: 'smtps://mail.acme.example' }, { port: 465, security: 'tls' }],
    [
      { url: 'smtp://mail.acme.example:25', startTls: false },
      { port: 25, security: 'none' },
    ],
    [{ url: 'smtp://[::1]:2525' }, { host: '::1', security: 'none' }],
  ])('reads %o', async (written, server) => {
    expect((await settingsOf(written)).server).toMatchObject(server);
  });

  it.each([
    [{ url: 'smtp://u:hunter2@mail.acme.example?sendmail=true' }, 'must be smtp:// or smtps://'],
    [{ url: 'smtp://u:hunter2%@mail.acme.example' }, 'must be smtp:// or smtps://'],
    [{ url: 'https://mail.acme.example' }, 'must be smtp:// or smtps://'],
    [{ url: 'smtp://localhost', from: `${from}\nBcc: b@acme.example` }, 'must be an address'],
    [{ url: 'smtps://localhost', startTls: true }, 'has no effect on an smtps address'],
    [{ url: 'smtp://localhost', caCertificates: ['ca.pem'] }, 'has no effect without smtps'],
  ])('refuses %o', async (written, words) => {
    const faults = (await faultsOf({ acme: { mail: { from, ...written } } }, files)).join();
    expect(faults).toContain(words);
    expect(faults).not.toContain('hunter2');
  });

  it('is needed for resetPassword', async () => {
    const faults = await faultsOf({ acme: { account: { resetPassword: true } } });
    expect(faults.join()).toContain('resetPassword has no effect without "mail"');
  });
});

describe('a mail', () => {
  it("goes over STARTTLS, with the URL's user and password", async () => {
    const onAuth = ({ username, password }, _session, done) =>
      done(null, { user: `${username} ${password}` });
    const smtp = await serve({ ...WITH_TLS, onAuth });
    const url = smtp.url.replace('//', '//sso%40acme:p%2Fw@');
    await send({ url, startTls: true, caCertificates: ['ca.pem'] });
    expect(smtp.mails).toMatchObject([{ secure: true, user: 'sso@acme p/w' }]);
  });

  it('goes over TLS from the start', async () => {
    const smtp = await serve({ ...WITH_TLS, secure: true });
    await send({ url: smtp.url, caCertificates: ['ca.pem'] });
    expect(smtp.mails).toMatchObject([{ secure: true }]);
  });

  it.each([
    ['offers no STARTTLS', {}, undefined, /STARTTLS/],
    ['has a certificate that is not trusted', WITH_TLS, undefined, /self-signed/],
    [
      "has another host's certificate",
      { ...WITH_TLS, key: other.key, cert: other.certificate },
      ['other.pem'],
      /does not match/,
    ],
  ])('is not sent to a server that %s', async (_how, options, caCertificates, why) => {
    const smtp = await serve(options);
    await expect(send({ url: smtp.url, startTls: true, caCertificates })).rejects.toThrow(why);
    expect(smtp.mails).toEqual([]);
  });

  it('gets no header from a name or a subject', async () => {
    const smtp = await serve();
    const name = 'Acme\r\nBcc: eve@acme.example\r\n';
    await send(smtp.settings, { ...MAIL, subject: name, from: { name, address: from } });
    expect(smtp.mails[0].recipients).toEqual([MAIL.to]);
    expect(smtp.mails[0].headers.has('bcc')).toBe(false);
    expect(smtp.mails[0].from.value).toMatchObject([{ address: from }]);
  });
});
