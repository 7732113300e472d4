import { flag, listOf, url } from '../realms/schema/values.js';

export const postLogoutUrls = listOf(url)
  .optional()
  .describe('Further addresses to which it may have users sent after they sign out.');

export const signOut = flag
  .optional()
  .describe('Sign users out there too. Default: only if `logoutUrl` is set.');

export function withSignOutDefault<T extends { signOut?: boolean; logoutUrl?: string }>(idp: T): T {
  return { ...idp, signOut: idp.signOut ?? idp.logoutUrl !== undefined };
}
