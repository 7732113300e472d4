import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import type { NestApplicationOptions } from '@nestjs/common';
import { explain } from '../base/errors/refusal.js';
import { LastGood, readingTime } from '../base/store/last-good.js';
import { SECOND } from '../base/text/time.js';

const TIME_LIMIT = { handshakeTimeout: 10 * SECOND };

export type TlsOptions = NonNullable<NestApplicationOptions['httpsOptions']>;

export interface TlsFlags {
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsClientCerts?: boolean;
}

/** Nothing, where the broker is to speak plain HTTP. */
export async function readTlsOptions(
  flags: TlsFlags,
  lastGood = new LastGood(),
): Promise<TlsOptions | undefined> {
  const { tlsCert, tlsKey, tlsClientCerts = false } = flags;
  if (!tlsCert || !tlsKey) return undefined;
  // The handshake proves that a client holds its key. Whose key that is, each realm decides.
  const settings = { ...TIME_LIMIT, requestCert: tlsClientCerts, rejectUnauthorized: false };
  const readAt = readingTime();
  try {
    const pair = { cert: await readFile(tlsCert), key: await readFile(tlsKey) };
    createSecureContext(pair);
    lastGood.keep('tls', { readAt, contents: new Map(Object.entries(pair)), stamps: new Map() });
    return { ...pair, ...settings };
  } catch (error) {
    const kept = lastGood.inherit('tls');
    if (kept) return { ...Object.fromEntries(kept.contents), ...settings };
    throw new Error(
      `--tls-cert and --tls-key must name a certificate and its unencrypted key, in PEM: ${explain(error)}`,
    );
  }
}
