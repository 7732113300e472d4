import { explain, Refusal } from '../errors/refusal.js';
import { SECOND } from '../text/time.js';
import { isSafeUrl } from './addresses.js';
import { type Connecting, type Received, send } from './transport.js';

const TIME_LIMIT = 5 * SECOND;
const MEBIBYTE = 1024 * 1024;

export interface Limits {
  readonly maxBytes?: number;
  /** What an admin can do about an answer above `maxBytes`. */
  readonly ifTooLarge?: string;
  /** For the answer, and anew after each full mebibyte of it. */
  readonly timeLimit?: number;
}

export type OutboundRequest = Limits &
  Connecting &
  Pick<RequestInit, 'method' | 'headers' | 'body'>;

export interface OutboundResponse {
  readonly status: number;
  readonly headers: Received['headers'];
  readonly body: Buffer;
}

/** The one way out: safe addresses only, limited in time and size, and following no redirect. */
export async function call(url: string, request: OutboundRequest = {}): Promise<OutboundResponse> {
  const { method, headers, body, timeLimit = TIME_LIMIT } = request;
  const controller = new AbortController();
  const timer = setTimeout(
    () => controller.abort(new Error(`timeout after ${timeLimit} ms`)),
    timeLimit,
  );
  try {
    if (!isSafeUrl(url)) throw new Error('the address is neither https nor loopback');
    const { signal } = controller;
    const response = await send(
      url,
      { method, headers, body, signal, redirect: 'manual' },
      request,
    );
    return {
      status: response.status,
      headers: response.headers,
      body: await read(response, request, timer),
    };
  } catch (error) {
    throw unavailable(url, explain(error));
  } finally {
    clearTimeout(timer);
  }
}

/** Gets a public document. No credential is sent, so a few redirects are harmless. */
export async function download(
  url: string,
  terms: Limits & Connecting = {},
  redirectsLeft = 3,
): Promise<Buffer> {
  const { status, headers, body } = await call(url, terms);
  if (status === 200) return body;
  const next = headers.has('location') ? URL.parse(headers.get('location') ?? '', url) : null;
  if (!next || redirectsLeft === 0) throw unavailable(url, `HTTP status ${status}`);
  if (url.startsWith('https:') && next.protocol !== 'https:') {
    throw unavailable(url, 'it redirects away from https');
  }
  return download(next.href, terms, redirectsLeft - 1);
}

async function read(response: Received, limits: Limits, timer: NodeJS.Timeout): Promise<Buffer> {
  const { maxBytes = MEBIBYTE, ifTooLarge } = limits;
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    if ((size % MEBIBYTE) + chunk.length >= MEBIBYTE) timer.refresh();
    size += chunk.length;
    if (size > maxBytes) {
      const remedy = ifTooLarge ? `; ${ifTooLarge}` : '';
      throw new Error(`the answer is larger than ${maxBytes} bytes${remedy}`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function unavailable(url: string, reason: string): Refusal {
  // The query may hold a secret.
  return new Refusal('peer_unavailable', `${url.split('?')[0]}: ${reason}`);
}
