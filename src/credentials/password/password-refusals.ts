import { Refusal } from '../../base/errors/refusal.js';
import type { AccountHead } from '../../directory/account.js';
import type { Claimant } from '../../directory/claimant.js';

/** Whatever was wrong, the user is told the same. */
export const invalid = (detail: string): Refusal => new Refusal('credentials_invalid', detail);

export const disabled = ({ username }: AccountHead, more = ''): Refusal =>
  invalid(`the user ${username} is disabled${more}`).because('user_disabled');

/** Why the password does not sign this claimant in. */
export function passwordRefusal({ account, hindrance }: Claimant): Refusal {
  // What was typed is not logged for an unknown user: it may be a password in the wrong field.
  if (hindrance === 'shared address')
    return invalid('several users share the address that was typed').because('address_shared');
  if (!account) return invalid('there is no such user with a password').because('user_unknown');
  const { username } = account;
  const fault = hindrance ? `no password is set for ${username}` : `wrong password for ${username}`;
  if (!account.enabled) return disabled(account, `; also, ${fault}`);
  return invalid(fault).because(hindrance && 'password_unset');
}
