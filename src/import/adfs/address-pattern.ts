import { isIPv4 } from 'node:net';

// Rules can only match an address as text.

const numberOf = (address: string): number =>
  address.split('.').reduce((sum, octet) => sum * 256 + Number(octet), 0);

/** A pattern for an IPv4 address, `first-last` or `address/bits`. Nothing for any other text. */
export function addressPattern(range: string): string | undefined {
  const [, first = '', last = first, bits] =
    /^([\d.]+)(?: ?- ?([\d.]+)|\/(\d\d?))?$/.exec(range) ?? [];
  if (!isIPv4(first) || !isIPv4(last) || Number(bits ?? 0) > 32) return undefined;
  const size = 2 ** (32 - Number(bits ?? 32));
  const low = numberOf(first) - (numberOf(first) % size);
  const high = bits ? low + size - 1 : numberOf(last);
  return low <= high ? between(low, high, 3).join('|') : undefined;
}

/** The alternatives for an octet, and for the `rest` that follow it. */
function between(low: number, high: number, rest: number): string[] {
  if (rest === 0) return [octets(low, high)];
  const unit = 256 ** rest;
  const [first, last] = [Math.floor(low / unit), Math.floor(high / unit)];
  const [firstWhole, lastWhole] = [Math.ceil(low / unit), Math.floor((high + 1) / unit) - 1];
  const partOf = (octet: number): string[] =>
    between(Math.max(low - octet * unit, 0), Math.min(high - octet * unit, unit - 1), rest - 1).map(
      (tail) => `${octet}\\.${tail}`,
    );
  const parts = [...new Set([first, last])].filter((one) => one < firstWhole || one > lastWhole);
  const whole =
    firstWhole <= lastWhole ? [octets(firstWhole, lastWhole) + '\\.\\d+'.repeat(rest)] : [];
  return [...parts.flatMap(partOf), ...whole];
}

function octets(low: number, high: number): string {
  if (low === high) return String(low);
  const tens: string[] = [];
  for (let ten = Math.floor(low / 10); ten * 10 <= high; ten++)
    tens.push(`${ten || ''}[${Math.max(low - ten * 10, 0)}-${Math.min(high - ten * 10, 9)}]`);
  return `(${tens.join('|')})`;
}
