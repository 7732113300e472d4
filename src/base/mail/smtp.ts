import type { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { lazy } from '../text/lazy.js';
import type { Letter } from './letter.js';
import type { Mailbox } from './mail-address.js';

const nodemailer = lazy(() => import('nodemailer'));

export interface SmtpServer {
  readonly host: string;
  readonly port: number;
  /** No setting makes TLS optional, for whoever is on the way could then strip it. */
  readonly security: 'tls' | 'starttls' | 'none';
  readonly login?: { readonly user: string; readonly pass: string };
  readonly caCertificates?: readonly X509Certificate[];
}

export interface Mail extends Letter {
  readonly from: Required<Mailbox>;
  readonly to: string;
}

/** Resolves once the server has taken the mail. `signal` closes the connection, at whatever step. */
export async function handToServer(
  { host, port, security, login, caCertificates }: SmtpServer,
  { from, to, subject, text, html, language }: Mail,
  signal: AbortSignal,
): Promise<void> {
  const { createTransport } = await nodemailer();
  signal.throwIfAborted();
  // The library reports errors while it listens. A later one must not end the process.
  const connection = connect({ host, port, signal }).on('error', () => {});
  try {
    await once(connection, 'connect');
    const transport = createTransport({
      connection,
      host,
      port,
      secure: security === 'tls',
      requireTLS: security === 'starttls',
      ignoreTLS: security === 'none',
      tls: { ca: caCertificates?.map(String) },
      auth: login,
      disableFileAccess: true,
      disableUrlAccess: true,
    });
    await transport.sendMail({
      from: { name: oneLine(from.name), address: from.address },
      to: { name: '', address: to },
      subject: oneLine(subject),
      text,
      html,
      // RFC 3834, 5: no absence note answers it, with the link quoted.
      headers: { 'Auto-Submitted': 'auto-generated', 'Content-Language': language },
    });
  } finally {
    connection.destroy();
  }
}

/** Whether the server works, and refuses only this recipient. */
export const isAboutRecipient = (error: unknown): boolean =>
  error instanceof Error && 'command' in error && error.command === 'RCPT TO';

const oneLine = (text: string): string => text.replace(/\p{Cc}+/gu, ' ');
