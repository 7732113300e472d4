import { Refusal } from '../base/errors/refusal.js';
import { noteForLog } from '../base/log/request-context.js';
import { CERTIFICATE, KERBEROS, PASSKEY, PASSWORD } from '../claims/methods.js';
import { type Account, enrolmentsOf } from '../directory/account.js';
import type { Accounts } from '../directory/accounts.js';
import type { Realm } from '../realms/realm.js';
import { certificateSetting } from './certificate/settings.js';
import { kerberosSetting } from './kerberos/settings.js';
import { enabledHolder } from './named-account.js';
import { disabled, passwordRefusal } from './password/password-refusals.js';

/** For Try: the account behind a name, or the refusal that her credential would meet were it right. */
export async function triedAccount(
  accounts: Accounts,
  realm: Realm,
  name: string,
  method: string | undefined,
): Promise<Account> {
  const account = await accounts.find(realm, name);
  const takesTickets = [kerberosSetting, certificateSetting].some((one) => one.in(realm));
  const isHolder = method
    ? [KERBEROS, CERTIFICATE].includes(method)
    : takesTickets && !accounts.mayHavePasswords(realm);
  if (isHolder) return enabledHolder(name, name, account);
  if (method === PASSKEY) {
    if (account) return account;
    throw new Refusal('passkey_unknown', `there is no user ${name}`);
  }

  const { claimant } = await accounts.passwordRoute(realm, name);
  const owner =
    account ?? (claimant.account && (await accounts.find(realm, claimant.account.username)));
  if (!owner) throw passwordRefusal(claimant);
  noteForLog({ subject: owner.username });
  if (!owner.enabled) throw disabled(owner);
  const hasOtherWay = takesTickets || enrolmentsOf(owner, PASSKEY).length > 0;
  const lacksPassword = owner.ownsPassword && claimant.hindrance === 'no password';
  if (lacksPassword && (method === PASSWORD || !hasOtherWay)) throw passwordRefusal(claimant);
  return owner;
}
