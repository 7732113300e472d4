import type { AdapterPayload } from 'oidc-provider';
import type { Payer } from '../../../base/store/budgets.js';
import { userAt } from '../../../peers/registered/payers.js';

/** A user has a budget at each client, so that a client that runs wild spoils no other for her. */
export function holderOf({ accountId, clientId = '' }: AdapterPayload): Payer {
  return accountId ? userAt(accountId, clientId) : { client: clientId };
}
