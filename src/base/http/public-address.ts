import dns from 'node:dns';
import { once } from 'node:events';
import { BlockList, isIP } from 'node:net';
import { promisify } from 'node:util';
import { isLoopback } from './addresses.js';

function ranges(family: 'ipv4' | 'ipv6', subnets: readonly string[]): BlockList {
  const list = new BlockList();
  for (const [start = '', length] of subnets.map((subnet) => subnet.split('/')))
    list.addSubnet(start, Number(length), family);
  return list;
}

const SPECIAL_IPV4 = ranges('ipv4', [
  '0.0.0.0/8', // this host
  '10.0.0.0/8', // private
  '100.64.0.0/10', // carrier-grade NAT
  '127.0.0.0/8', // loopback
  '168.63.129.16/32', // Azure's host services
  '169.254.0.0/16', // link-local, with the clouds' metadata services
  '172.16.0.0/12', // private
  '192.0.0.0/24', // protocol assignments
  '192.0.2.0/24', // documentation
  '192.88.99.0/24', // 6to4 relays
  '192.168.0.0/16', // private
  '198.18.0.0/15', // benchmarks
  '198.51.100.0/24', // documentation
  '203.0.113.0/24', // documentation
  '224.0.0.0/3', // multicast, reserved and broadcast
]);

/** Loopback, mapped IPv4, NAT64, unique-local, link-local and multicast all lie outside it. */
const GLOBAL_IPV6 = ranges('ipv6', ['2000::/3']);

const SPECIAL_IPV6 = ranges('ipv6', [
  '2001::/23', // protocol assignments, with Teredo
  '2001:db8::/32', // documentation
  '2002::/16', // 6to4, which wraps any IPv4 address
  '3fff::/20', // documentation
]);

/** Whether this is the IP address of a host on the internet. */
export function isPublicAddress(address: string): boolean {
  const family = isIP(address);
  if (family === 4) return !SPECIAL_IPV4.check(address, 'ipv4');
  if (family !== 6 || address.includes('%')) return false;
  return GLOBAL_IPV6.check(address, 'ipv6') && !SPECIAL_IPV6.check(address, 'ipv6');
}

const hostOf = (url: URL): string => url.hostname.replace(/^\[(.+)\]$/, '$1');

/** For telling someone early that an address will never be called. Only `publicAddressesOf` guards. */
export function isPlainlyPrivate(url: URL): boolean {
  const host = hostOf(url);
  return isIP(host) ? !isPublicAddress(host) : isLoopback(host);
}

/** All that the URL's host stands for. One address that is not public spoils them all. */
export async function publicAddressesOf(
  url: URL,
  signal?: AbortSignal | null,
): Promise<dns.LookupAddress[]> {
  const host = hostOf(url);
  const found = isIP(host) ? [{ address: host, family: isIP(host) }] : await lookUp(host, signal);
  if (found.length > 0 && found.every(({ address }) => isPublicAddress(address))) return found;
  throw new Error(`${host} is not a public address`);
}

/** A look-up cannot be cancelled, so it is left behind. */
function lookUp(host: string, signal?: AbortSignal | null): Promise<dns.LookupAddress[]> {
  const answer = promisify(dns.lookup)(host, { all: true });
  if (!signal) return answer;
  return Promise.race([answer, once(signal, 'abort').then(() => Promise.reject(signal.reason))]);
}
