import { BlockList, isIP } from 'node:net';
import { z } from 'zod';
import { text } from './values.js';

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

function isRange(range: string): boolean {
  const [, address = '', bits = '0'] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
  return isIP(address) > 0 && Number(bits) <= (isIP(address) === 6 ? 128 : 32);
}

export class Network {
  private readonly list = new BlockList();

  constructor(readonly ranges: readonly string[]) {
    for (const [address = '', bits] of ranges.map((range) => range.split('/'))) {
      if (bits) this.list.addSubnet(address, Number(bits), familyOf(address));
      else this.list.addAddress(address, familyOf(address));
    }
  }

  has(address = ''): boolean {
    return isIP(address) > 0 && this.list.check(address, familyOf(address));
  }
}

const network = z
  .array(text.refine(isRange, 'must be an address, or a range such as 10.0.0.0/8'))
  .transform((ranges) => new Network(ranges));

export const networks = z
  .strictObject({
    intranet: network.describe('The addresses that count as inside: for rules, and for Kerberos.'),
  })
  .optional();
