import { type Payer, requester } from '../../base/store/budgets.js';
import { REGISTERED_ID } from '../../realms/schema/application.js';

// Whoever can register one client can register many, so none of them brings a new budget.

/** The payer of a mark whose id is a client's, a space and anything more. */
export function clientFirstIn(id: string): Payer {
  const [client = ''] = id.split(' ', 1);
  return REGISTERED_ID.test(client) ? requester() : { client };
}

export function userAt(user: string, clientId: string): Payer {
  return { user, at: REGISTERED_ID.test(clientId) ? 'registered clients' : clientId };
}
