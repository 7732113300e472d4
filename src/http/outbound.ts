import { explain, Refusal } from '../errors/refusal.js';
import { SECOND } from '../text/time.js';
import { isSafeUrl } from './addresses.js';

const TIME_LIMIT = 5 * SECOND;
const MAX_BYTES = 1024 * 1024;

export interface OutboundRequest extends Pick<RequestInit, 'method' | 'headers' | 'body'> {
  readonly maxBytes?: number;
  readonly timeLimit?: number;
}

export interface OutboundResponse {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Buffer;
}

/** The one way out: safe addresses only, limited in time and size, and following no redirect. */
export async function call(url: string, request: OutboundRequest = {}): Promise<OutboundResponse> {
  const { method, headers, body, maxBytes = MAX_BYTES, timeLimit = TIME_LIMIT } = request;
  try {
    if (!isSafeUrl(url)) throw new Error('the address is neither https nor loopback');
    const signal = AbortSignal.timeout(timeLimit);
    const response = await fetch(url, { method, headers, body, signal, redirect: 'manual' });
    return {
      status: response.status,
      headers: response.headers,
      body: await read(response, maxBytes),
    };
  } catch (error) {
    throw unavailable(url, explain(error));
  }
}

/** Gets a public document. No credential is sent, so a few redirects are harmless. */
export async function download(
  url: string,
  limits: Pick<OutboundRequest, 'maxBytes' | 'timeLimit'> = {},
  redirectsLeft = 3,
): Promise<Buffer> {
  const { status, headers, body } = await call(url, limits);
  if (status === 200) return body;
  const next = headers.has('location') ? URL.parse(headers.get('location') ?? '', url) : null;
  if (!next || redirectsLeft === 0) throw unavailable(url, `HTTP status ${status}`);
  if (url.startsWith('https:') && next.protocol !== 'https:') {
    throw unavailable(url, 'it redirects away from https');
  }
  return download(next.href, limits, redirectsLeft - 1);
}

async function read(response: Response, maxBytes: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > maxBytes) throw new Error(`the answer is larger than ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function unavailable(url: string, reason: string): Refusal {
  // The query may hold a secret.
  return new Refusal('peer_unavailable', `${url.split('?')[0]}: ${reason}`);
}
