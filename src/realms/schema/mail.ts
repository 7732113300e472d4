import { z } from 'zod';
import { isLoopback } from '../../base/http/addresses.js';
import { type Mailbox, mailboxIn } from '../../base/mail/mail-address.js';
import type { SmtpServer } from '../../base/mail/smtp.js';
import { destination, secret } from './marks.js';
import { certificateFiles, flag, reporter, text } from './values.js';

const URL_FORM = /^smtps?:\/\/([^\s/?#:]+:[^\s/?#]+@)?[\w.:[\]-]+\/?$/;
const SUBMISSION_PORT = 587;
const TLS_PORT = 465;

export interface MailSettings {
  readonly server: SmtpServer;
  readonly from: Mailbox;
}

function isSmtpUrl(value: string): boolean {
  try {
    return URL_FORM.test(value) && URL.canParse(value) && decodeURIComponent(value) !== '';
  } catch {
    return false;
  }
}

const fields = z.strictObject({
  url: secret(destination(text))
    .refine(
      isSmtpUrl,
      'must be smtp:// or smtps://, as in smtp://user:password@host:587, with no path or query; percent-encode the user and the password',
    )
    .describe('The mail server, as in `smtp://user:password@host:587`, or with `smtps`.'),
  from: text
    .refine(mailboxIn, 'must be an address, as in sso@acme.example or Acme <sso@acme.example>')
    .describe("The sender. Without a name of its own, it has the realm's."),
  startTls: destination(flag)
    .optional()
    .describe('Demand STARTTLS at an `smtp://` address. Default: true, except on loopback.'),
  caCertificates: destination(certificateFiles)
    .optional()
    .describe("PEM files of the CAs behind the server's certificate. Default: those of Node.js."),
});

function resolved(written: z.output<typeof fields>, context: z.RefinementCtx): MailSettings {
  const { url, from, startTls, caCertificates } = written;
  const { protocol, hostname, port, username, password } = new URL(url);
  const isTls = protocol === 'smtps:';
  const security = isTls ? 'tls' : (startTls ?? !isLoopback(hostname)) ? 'starttls' : 'none';
  const report = reporter(context);
  if (isTls && startTls !== undefined) report(['startTls'], 'has no effect on an smtps address');
  if (caCertificates && security === 'none')
    report(['caCertificates'], 'has no effect without smtps or "startTls: true"');
  const login = { user: decodeURIComponent(username), pass: decodeURIComponent(password) };
  return {
    from: mailboxIn(from) ?? z.NEVER,
    server: {
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port) || (isTls ? TLS_PORT : SUBMISSION_PORT),
      security,
      login: username ? login : undefined,
      caCertificates,
    },
  };
}

export const mail = fields
  .transform(resolved)
  .optional()
  .describe('How invitations, resets and notices reach users.');

export function checkMail<File extends { mail?: unknown; account: { resetPassword: boolean } }>(
  file: File,
  context: z.RefinementCtx,
): File {
  if (file.account.resetPassword && !file.mail)
    reporter(context)(['account', 'resetPassword'], 'has no effect without "mail"');
  return file;
}
