import type { DirectoryQuery } from '../../claims/adfs/directory-query.js';

/** Passwords, their hashes and histories, keys, and the secrets of one-time codes. */
const SECRET =
  /password$|pwd$|(?:pwd|password)history$|secret$|credentials$|(?:principal|private)key$|^(?:mslaps-|msfve-|msds-managedpassword|mspki|mskds-|trustauth|krb5key|ipanthash|ipatokenotpkey|userpkcs12|(?:current|prior)value$)/i;

export const isSecretAttribute = (name: string): boolean => SECRET.test(name);

/** How a query can ask for a user's groups, by what stands in brackets after `tokenGroups`. */
export const GROUP_FORMS = new Map<string, 'name' | 'short' | 'long' | 'sid'>([
  ['tokengroups', 'name'],
  ['tokengroups(domainqualifiedname)', 'short'],
  ['tokengroups(longdomainqualifiedname)', 'long'],
  ['tokengroups(fulldomainqualifiedname)', 'long'],
  ['tokengroups(sid)', 'sid'],
]);

/** RFC 4515, 3. The attribute is written out, so that no parameter can choose it. */
const COMPARISON = /^([a-z][\w-]*)(?:(?::[\w.]+)*:|[~<>])?=(?:[^\\]|\\[\da-f]{2})*$/i;

/** Why this store must not be asked this. `codeAttributes` hold the secrets of one-time codes. */
export function faultInQuery(
  { filter, attributes }: DirectoryQuery,
  { preset, domain }: { readonly preset?: string; readonly domain?: string },
  codeAttributes: readonly string[],
): string | undefined {
  if (!filter && !preset && !domain)
    return 'an LDAP store needs a filter; add one, or give the directory "preset: active-directory"';
  const compared = filter
    .split(/[()]/)
    .filter((part) => !/^[&|!]?$/.test(part))
    .map((part) => COMPARISON.exec(part)?.[1] ?? '');
  if (compared.includes('') || filter.split('(').length !== filter.split(')').length)
    return 'the filter must be like (&(objectClass=user)(mail={0})), with params only in its values';
  const isCode = (name: string): boolean =>
    codeAttributes.some((one) => one.toLowerCase() === name.toLowerCase());
  const secret = [...attributes, ...compared].find((one) => isSecretAttribute(one) || isCode(one));
  if (secret) return `${secret} is a secret, which no rule may read or search by; remove it`;
  const isOfGroups = (name: string): boolean => GROUP_FORMS.has(name.toLowerCase());
  if (!preset && attributes.some(isOfGroups))
    return 'tokenGroups needs a directory with "preset: active-directory"';
  const unknown = attributes.find((name) => name.includes('(') && !isOfGroups(name));
  return (
    unknown &&
    `${unknown} is not known; tokenGroups takes (SID), (domainQualifiedName) or (longDomainQualifiedName)`
  );
}
