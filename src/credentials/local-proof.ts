import { OTP } from '../claims/identity.js';
import { CERTIFICATE, isMultiFactor, KERBEROS, MFA, PASSKEY } from '../claims/methods.js';
import { certificateSetting } from './certificate/settings.js';
import { kerberosSetting } from './kerberos/settings.js';
import { canHavePasskeys } from './passkey/ceremonies.js';
import { type Account, enrolmentsOf, localIdentity } from '../directory/account.js';
import type { Accounts } from '../directory/accounts.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { owesSecondFactor } from '../standing/strength.js';

export interface LocalProof {
  readonly method: string;
  readonly mustSetUp?: boolean;
}

/**
 * How far a local user would get who begins with the first of these factors. A second follows where
 * it is among them, or where the settings ask for one: if she has it, or may set it up.
 */
export function localProof(
  realm: Realm,
  { minimumMethod = '' }: Application,
  account: Account,
  [first, second]: readonly [string, string?],
): LocalProof {
  const { methods } = realm;
  const willDo = (method: string): boolean =>
    methods.levelOf(method) >= methods.levelOf(minimumMethod);
  const isNeeded = !willDo(first) || owesSecondFactor(account, localIdentity(account, first));
  if (isMultiFactor(first) || !(isNeeded || second)) return { method: first };

  const seconds = [
    { factor: OTP, method: MFA, isSettable: realm.account.oneTimeCodes },
    { factor: PASSKEY, method: PASSKEY, isSettable: hasPasskeys(realm) },
  ].filter(({ method }) => methods.has(method) && willDo(method));
  const hers = seconds.filter(({ factor }) => enrolmentsOf(account, factor).length > 0);
  const shown = hers.find(({ factor }) => factor === second) ?? hers[0];
  if (shown) return { method: shown.method };
  const settable = account.enrolments.length === 0 && seconds.find((one) => one.isSettable);
  return isNeeded && settable ? { method: settable.method, mustSetUp: true } : { method: first };
}

const hasPasskeys = (realm: Realm): boolean => realm.account.passkeys && canHavePasskeys(realm);

export function mayBeginWith(
  realm: Realm,
  accounts: Accounts,
  { id }: Account,
  factor: string,
): boolean {
  if (factor === PASSKEY) return hasPasskeys(realm);
  if (factor === KERBEROS) return kerberosSetting.in(realm) !== undefined;
  if (factor !== CERTIFICATE) return true;
  const isPinned = accounts.inFiles(realm).holders.some(({ account }) => account.id === id);
  return isPinned || certificateSetting.in(realm) !== undefined;
}
