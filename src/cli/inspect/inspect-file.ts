import { createReadStream } from 'node:fs';
import { explain, Refusal } from '../../errors/refusal.js';
import { readCertificates } from '../../keys/certificates.js';
import { readPrivateKey } from '../../keys/private-key.js';
import { isMetadata } from '../../metadata/read-metadata.js';
import { METADATA_LIMITS } from '../../xml/limits.js';
import { parseXml } from '../../xml/parse.js';
import { pinned } from '../../xml/verify.js';
import { explainMetadata } from './explain-metadata.js';
import { explainRequest, isRequest } from './explain-request.js';
import { explainToken } from './explain-token.js';
import { reasonFor, type Report, unreadable } from './report.js';
import { unwrap } from './unwrap.js';

export interface Flags {
  readonly cert?: string;
  readonly key?: string;
  readonly at?: number;
  readonly allowLegacy?: boolean;
}

/** Never throws: input that cannot be read gets a report too. */
export function inspectFile(file: string, flags: Flags): Promise<Report> {
  return explainFile(file, flags).catch((error: unknown) => unreadable(reasonFor(error)));
}

async function explainFile(file: string, flags: Flags): Promise<Report> {
  const { cert, key, at = Date.now(), allowLegacy = false } = flags;
  const trust = cert
    ? pinned(await load('--cert', cert, readCertificates), allowLegacy)
    : undefined;
  const keys = key ? [await load('--key', key, readPrivateKey)] : [];
  const { text, isJwt, query } = unwrap(await read(file));
  if (isJwt) return explainToken(text, { trust, keys, at });

  const large = parseXml(text, METADATA_LIMITS);
  if (isMetadata(large.root)) return explainMetadata(large, trust, at);
  // Anything else is held to the limits of a message.
  const document = parseXml(text);
  if (isRequest(document.root)) return explainRequest(document, query, trust);
  return explainToken(document, { trust, keys, at });
}

async function load<T>(flag: string, file: string, parse: (bytes: Buffer) => T): Promise<T> {
  try {
    return parse(await read(file));
  } catch (error) {
    throw new Error(`${flag} ${file}: ${explain(error)}`);
  }
}

export async function read(file: string): Promise<Buffer> {
  const stream: AsyncIterable<Buffer> = file === '-' ? process.stdin : createReadStream(file);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > METADATA_LIMITS.bytes)
      throw new Refusal('message_too_large', `it is larger than ${METADATA_LIMITS.bytes} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
