import type { X509Certificate } from 'node:crypto';
import type { LookupFunction } from 'node:net';
import type { Dispatcher, RequestInit as LibraryRequest } from 'undici';
import { lazy } from '../text/lazy.js';
import { isLoopback } from './addresses.js';
import { publicAddressesOf } from './public-address.js';

const undici = lazy(() => import('undici'));

/** Whom we believe about a peer's TLS certificate. */
export interface TlsTrust {
  /** Default: those of Node.js. */
  readonly caCertificates?: readonly X509Certificate[];
}

export interface Connecting extends TlsTrust {
  /** For an address that a stranger chose: connect to no loopback, private or other special address. */
  readonly onlyPublic?: boolean;
}

export interface Sending extends Pick<RequestInit, 'method' | 'headers' | 'body' | 'signal'> {
  readonly redirect: 'manual';
}

export interface Received {
  readonly status: number;
  readonly headers: Pick<Headers, 'get' | 'has'>;
  readonly body: AsyncIterable<Uint8Array> | null;
}

const NODES_AUTHORITIES = {};

/** Each list of CAs has its own connections, so one that a peer's CA vouched for serves no other. */
const dispatchers = new WeakMap<object, Map<string, Dispatcher>>();

/** Sends one request: through `HTTPS_PROXY`, unless `NO_PROXY` names the host or it is loopback. */
export async function send(url: string, request: Sending, terms: Connecting): Promise<Received> {
  if (terms.onlyPublic) return sendToPublic(new URL(url), request, terms);
  // Node's own fetch can be told to send even loopback to an `HTTP_PROXY`, and in the clear.
  if (!variable('HTTPS_PROXY') && !variable('HTTP_PROXY') && !terms.caCertificates)
    return fetch(url, request);

  const library = await undici();
  const proxies = proxiesFor(new URL(url));
  const owner = terms.caCertificates ?? NODES_AUTHORITIES;
  const known = dispatchers.get(owner) ?? new Map<string, Dispatcher>();
  const route = `${proxies.httpsProxy} ${proxies.noProxy}`;
  let dispatcher = known.get(route);
  if (!dispatcher) {
    const tls = { ca: terms.caCertificates?.map(String) };
    dispatcher = new library.EnvHttpProxyAgent({ ...proxies, connect: tls, requestTls: tls });
    dispatchers.set(owner, known.set(route, dispatcher));
  }
  // Node's types for fetch and the library's differ only in members that we do not use.
  return library.fetch(url, { ...(request as LibraryRequest), dispatcher });
}

/**
 * The name is resolved once, and the connection goes to what was checked, so a second answer from DNS
 * changes nothing. A proxy would resolve the name anew, so it is asked for a tunnel to the address.
 * TLS still checks the name. The connection serves this one request.
 */
async function sendToPublic(url: URL, request: Sending, trust: TlsTrust): Promise<Received> {
  const addresses = await publicAddressesOf(url, request.signal);
  const { address, family } = addresses.find((one) => one.family === 4) ?? addresses[0]!;
  const lookup: LookupFunction = (_host, { all }, answer) =>
    process.nextTick(() => (all ? answer(null, addresses) : answer(null, address, family)));
  const target = `${family === 6 ? `[${address}]` : address}:${url.port || 443}`;
  const tunnelToTarget: Dispatcher.DispatcherComposeInterceptor = (next) => (connect, handler) =>
    next(
      { ...connect, path: target, headers: { ...(connect.headers as object), host: target } },
      handler,
    );

  const library = await undici();
  const tls = { ca: trust.caCertificates?.map(String) };
  const dispatcher = new library.EnvHttpProxyAgent({
    ...proxiesFor(url),
    connect: { ...tls, lookup },
    requestTls: tls,
    clientFactory: (proxy, options) => new library.Pool(proxy, options).compose(tunnelToTarget),
  });
  try {
    return await library.fetch(url, { ...(request as LibraryRequest), dispatcher });
  } finally {
    // It waits until the body has been read.
    dispatcher.close().catch(() => undefined);
  }
}

function proxiesFor({ hostname }: URL): Record<'httpProxy' | 'httpsProxy' | 'noProxy', string> {
  const proxy = variable('HTTPS_PROXY');
  const httpsProxy = proxy && !isLoopback(hostname) ? proxyUrl(proxy) : '';
  return { httpProxy: '', httpsProxy, noProxy: variable('NO_PROXY') };
}

/** As curl reads them: the lower case first. */
function variable(name: string): string {
  return process.env[name.toLowerCase()] || process.env[name] || '';
}

/** The message does not quote it, for it may hold a password. */
function proxyUrl(text: string): string {
  const url = URL.parse(text.includes('://') ? text : `http://${text}`);
  if (url && ['http:', 'https:'].includes(url.protocol)) return url.href;
  throw new Error('HTTPS_PROXY must be an http or https URL, with any password percent-encoded');
}
