// A mail server that delivers nothing: it keeps what the broker sends, for the demo to show.
import { once } from 'node:events';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';

const MAX_MAILS = 50;

/** `mails` has the newest first. */
export async function openMailbox(host) {
  const mails = [];
  const server = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    onData(stream, _session, done) {
      simpleParser(stream).then(({ to, subject = '', text = '', headers }) => {
        const language = headers.get('content-language') ?? 'en';
        mails.unshift({ to: to?.text, subject, language, lines: text.split('\n').filter(Boolean) });
        mails.splice(MAX_MAILS);
        done();
      }, done);
    },
  });
  server.on('error', (error) => console.error(`The demo's mailbox: ${error.message}`));
  await once(server.listen(0, host), 'listening');
  return { mails, url: `smtp://${host}:${server.server.address().port}` };
}
