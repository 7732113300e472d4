import { OTP, RECOVERY } from '../claims/identity.js';
import { CERTIFICATE, KERBEROS, MFA, PASSKEY, PASSWORD } from '../claims/methods.js';
import { type Account, enrolmentsOf } from '../directory/account.js';
import type { Realm } from '../realms/realm.js';
import { certificateSetting } from './certificate/settings.js';
import { kerberosSetting } from './kerberos/settings.js';
import { canHavePasskeys } from './passkey/ceremonies.js';

/** One way in which a user could sign in at the realm itself. */
export interface SupposedProof {
  readonly method: string;
  readonly factors: readonly string[];
  /** She would first have to set its last factor up. */
  readonly isNew?: boolean;
}

/** For dry runs, which have no credentials to ask. What she has comes before what she could get. */
export function supposedProofs(realm: Realm, account: Account): SupposedProof[] {
  const { oneTimeCodes } = realm.account;
  const passkeys = realm.account.passkeys && canHavePasskeys(realm);
  const has = (factor: string): boolean => enrolmentsOf(account, factor).length > 0;
  const alone = (method: string): SupposedProof => ({ method, factors: [method] });
  const second = (factor: string, method: string, isNew?: boolean): SupposedProof => ({
    method,
    factors: [PASSWORD, factor],
    isNew,
  });
  const mayAdd = account.enrolments.length === 0;
  return [
    alone(PASSWORD),
    has(OTP) && second(OTP, MFA),
    passkeys && has(PASSKEY) && second(PASSKEY, PASSKEY),
    has(RECOVERY) && second(RECOVERY, MFA),
    kerberosSetting.in(realm) !== undefined && alone(KERBEROS),
    certificateSetting.in(realm) !== undefined && alone(CERTIFICATE),
    mayAdd && oneTimeCodes && second(OTP, MFA, true),
    mayAdd && passkeys && second(PASSKEY, PASSKEY, true),
  ].filter((proof) => proof !== false);
}
