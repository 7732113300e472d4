import { once } from 'node:events';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { vi } from 'vitest';

/**
 * A real SMTP server on loopback. `settings` is a realm's `mail`. `options` are smtp-server's.
 * Each of `mails` is as mailparser reads it, with `recipients` from the envelope and its first `link`.
 */
export async function startSmtp(options = {}) {
  const mails = [];
  const taken = new Set();
  const server = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    onData(stream, { envelope, user, secure }, done) {
      const recipients = envelope.rcptTo.map(({ address }) => address);
      simpleParser(stream).then((mail) => {
        const link = /https?:\/\/\S+/.exec(mail.text)?.[0];
        mails.push({ ...mail, recipients, link, user, secure });
        done();
      }, done);
    },
    ...options,
  });
  // A client that gives up on the handshake is an error to the server.
  server.on('error', () => {});
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.server.address();
  const url = `${options.secure ? 'smtps' : 'smtp'}://127.0.0.1:${port}`;
  return {
    url,
    port,
    mails,
    settings: { url, from: 'sso@acme.example' },
    /** The oldest mail to this address that no earlier call has given, once it has come. */
    next: (address, subject = /./) =>
      vi.waitFor(
        () => {
          const mail = mails.find(
            (one) =>
              !taken.has(one) && one.recipients.includes(address) && subject.test(one.subject),
          );
          if (!mail) throw new Error(`No mail to ${address} has come`);
          taken.add(mail);
          return mail;
        },
        { timeout: 10_000, interval: 10 },
      ),
    stop: () => new Promise((resolve) => server.close(resolve)),
  };
}
