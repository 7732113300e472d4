import type { Visit } from '../realms/visit.js';

const COOKIE = 'signed-out';

/** Or else a ticket or a certificate would undo the sign-out at the next application's page. */
export function markSignedOut({ realm, cookies }: Visit): void {
  if (realm.kerberos ?? realm.clientCertificates) cookies.set(COOKIE, '1');
}

export const hasSignedOut = ({ cookies }: Visit): boolean => cookies.get(COOKIE) !== undefined;

export const forgetSignOut = ({ cookies }: Visit): void => cookies.clear(COOKIE);
