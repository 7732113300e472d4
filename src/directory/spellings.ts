import type { DirectorySettings } from '../realms/schema/directories.js';

/** No colon, which is kept for federated subjects, and no space at either end. */
export function isUsable(name: string): boolean {
  return /^[^:\p{Cc}\p{Cs}]{1,256}$/u.test(name) && name === name.trim();
}

/** `alice` for `ACME\alice`, where ACME is this directory's domain. */
export function withoutDomain(settings: DirectorySettings, name: string): string {
  const [, domain, rest] = /^([^\\]+)\\(.+)$/.exec(name) ?? [];
  const own = settings.type === 'ldap' ? settings.domain : undefined;
  return rest && domain?.toLowerCase() === own?.toLowerCase() ? rest : name;
}

/** The two parts of `ACME\alice`. */
export function splitLogonName(name: string): { domain?: string; user: string } {
  const at = name.indexOf('\\');
  return at < 0 ? { user: name } : { domain: name.slice(0, at), user: name.slice(at + 1) };
}
