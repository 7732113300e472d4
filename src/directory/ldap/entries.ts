import type { Entry } from 'ldapts';

/** Attribute names ignore case, and a server answers in its own spelling. */
export function rawValuesOf(entry: Entry, attribute: string): (string | Buffer)[] {
  const key = Object.keys(entry).find((name) => name.toLowerCase() === attribute.toLowerCase());
  return key === undefined ? [] : [entry[key] ?? []].flat();
}

export function textsOf(entry: Entry, attribute: string): string[] {
  return rawValuesOf(entry, attribute).filter((value) => typeof value === 'string');
}

/** RFC 4514, 2.4: a comma after a backslash is part of a value. */
const partsOf = (dn: string): string[] => dn.match(/(?:\\.|[^,\\])+/gs) ?? [];

export function isBelow(dn: string, base: string): boolean {
  const comparable = (name: string): string[] =>
    partsOf(name)
      .map((part) => `${part.split('=')[0]?.trim()}=${firstValueOf(part)}`.toLowerCase())
      .toReversed();
  const parts = comparable(dn);
  return comparable(base).every((part, index) => part === parts[index]);
}

/** `Sales, East` for `cn=Sales\, East,ou=groups`. */
export function firstValueOf(dn: string): string {
  const [first = ''] = partsOf(dn);
  return first
    .slice(first.indexOf('=') + 1)
    .replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_all, hex: string | undefined, plain: string) =>
      hex ? Buffer.from(hex.replaceAll('\\', ''), 'hex').toString() : plain,
    );
}

export const isSame = (one: string, other: string): boolean =>
  one.toLowerCase() === other.toLowerCase();

/** The `DC=` parts at the end of a DN, which name its domain. */
function domainPartsOf(dn: string): string[] {
  const parts = partsOf(dn).map((part) => part.trim());
  return parts.slice(parts.findLastIndex((part) => !/^dc=/i.test(part)) + 1);
}

export const domainDnOf = (dn: string): string => domainPartsOf(dn).join(',');

export const dnsNameOf = (dn: string): string => domainPartsOf(dn).map(firstValueOf).join('.');
