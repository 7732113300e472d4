import { ACTIVE_DIRECTORY } from '../../claims/adfs/directory-query.js';

export const AD_PRESET = 'active-directory';

/** As a file has them, in which every value is text. */
const PRESET = {
  usernameAttribute: 'sAMAccountName',
  upnAttribute: ['userPrincipalName', 'mail'],
  store: ACTIVE_DIRECTORY,
  changeExpiredPasswords: 'true',
};

/** These are filled member by member. */
const PRESET_WITHIN = {
  claims: { upn: 'userPrincipalName' },
  groups: { nested: 'true', distribution: 'false' },
};

const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A directory as it is written, with what its preset adds. The file's own settings come first. */
export function withDirectoryPreset(written: unknown): unknown {
  if (!isMapping(written) || written.type !== 'ldap' || written.preset !== AD_PRESET)
    return written;
  const within = Object.entries(PRESET_WITHIN).map(([name, preset]): [string, unknown] => {
    const own = written[name] ?? {};
    return [name, isMapping(own) ? { ...preset, ...own } : own];
  });
  return { ...PRESET, ...written, ...Object.fromEntries(within) };
}

export const isGlobalCatalog = (url: string): boolean => /:326[89]\/?$/.test(url);
