import { isIP, isIPv4, isIPv6, SocketAddress } from 'node:net';

export function isLoopback(hostname: string): boolean {
  if (isIPv4(hostname)) return hostname.startsWith('127.');
  // RFC 6761, 6.3: every name under `localhost` is loopback.
  return ['::1', '[::1]', 'localhost'].includes(hostname) || hostname.endsWith('.localhost');
}

/** Whether tokens and passwords may travel to this URL: by https, or without leaving the machine. */
export function isSafeUrl(text: string): boolean {
  const url = URL.parse(text);
  // The parser forgives `https:host` and backslashes, which others read as another address.
  const isPlain = /^https?:\/\/(?!\/)[^\s\p{Cc}#\\]+$/iu.test(text);
  if (!url || !isPlain || url.username || url.password) return false;
  return url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url.hostname));
}

/**
 * One spelling for all that mean the same http or https address (RFC 3986, 6.2.2 and 6.2.3).
 * Anything else, such as a URN, stays as it is.
 */
export function normalAddress(text: string): string {
  const url = /^https?:\/\/(?!\/)[^\s\p{Cc}\\]+$/iu.test(text) ? URL.parse(text) : null;
  if (!url) return text;
  return url.href.replace(/%[\da-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(Number.parseInt(escape.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : escape.toUpperCase();
  });
}

export type Fields = Readonly<Record<string, string | undefined>>;

export function presentFields(fields: Fields): [name: string, value: string][] {
  return Object.entries(fields).filter(
    (field): field is [string, string] => field[1] !== undefined,
  );
}

export function withQuery(base: string, fields: Fields): string {
  const url = new URL(base);
  for (const [name, value] of presentFields(fields)) url.searchParams.set(name, value);
  return url.href;
}

/** One hop of `X-Forwarded-For`. Some proxies add the port, with or without brackets around IPv6. */
export function withoutPort(hop: string): string {
  return isIP(hop) ? hop : hop.replace(/:\d{1,5}$/, '').replace(/^\[(.+)\]$/, '$1');
}

/** One spelling for each IP address. A dual-stack socket gives an IPv4 address as `::ffff:10.0.0.1`. */
export function plainIp(address: string): string {
  if (!isIPv6(address)) return address;
  return new SocketAddress({ address, family: 'ipv6' }).address.replace(/^::ffff:(?=\d+\.)/, '');
}

/** Whom a limit is counted against: an IPv4 address, or the /64 that one IPv6 client commands. */
export function clientNetwork(address: string): string {
  if (!isIPv6(address)) return address;
  const plain = plainIp(address);
  if (!plain.includes(':')) return plain;
  const [head = [], tail = []] = plain.split('::').map((part) => (part ? part.split(':') : []));
  const zeros = Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0');
  return `${[...head, ...zeros, ...tail].slice(0, 4).join(':')}::/64`;
}

/** An empty one counts too, since a path could not be added behind it either. */
export const hasQuery = (url: string): boolean => url.includes('?');

/** In its normal form and with no slash at the end, for paths to be added. */
export const asBaseUrl = (url: string): string => new URL(url).href.replace(/\/+$/, '');
