import Provider, { type Client } from 'oidc-provider';
import { Refusal } from '../../../../base/errors/refusal.js';
import { RateLimit } from '../../../../base/store/rate-limit.js';
import type { Store } from '../../../../base/store/store.js';
import { matchesSecret } from '../../../../base/text/secret-hash.js';
import { MINUTE } from '../../../../base/text/time.js';
import { visitOf } from '../../../../realms/visit.js';
import { applicationOf, hookStateOf } from '../hook-state.js';
import { OAuthRefusal } from '../oauth-errors.js';
import { secretsInForce } from './client-secrets.js';

const WINDOW = 15 * MINUTE;

/** Counts wrong secrets per client and address, at every endpoint that takes one. */
export function throttledSecretCheck(
  store: Store,
): (client: Client, secret: string) => Promise<boolean> {
  const failures = new RateLimit(store, 'client-secret-failures');

  return async ({ clientId }, secret) => {
    const { realm, address } = visitOf(Provider.ctx!.req);
    const spellings = [secret, hookStateOf(Provider.ctx!).secretAsSent ?? secret];
    const isRight = secretsInForce(applicationOf(Provider.ctx!), Date.now()).some((stored) =>
      spellings.some((one) => matchesSecret(stored, one)),
    );
    const key = `${address} ${clientId}`;
    const count = realm.limits.failuresPerUserAndAddress;
    // One step in the store either way, so parallel guesses gain nothing. A right secret adds no
    // failure, but needs room for one: past the limit, right and wrong get the same answer.
    const isAllowed = isRight
      ? await failures.spend(realm, key, { count: count - 1, per: WINDOW }, 0)
      : await failures.spend(realm, key, { count, per: WINDOW });
    if (isAllowed) return isRight;
    throw new OAuthRefusal(
      'temporarily_unavailable',
      new Refusal(
        'credentials_throttled',
        `limits.failuresPerUserAndAddress is reached, from ${address}`,
      ),
    );
  };
}
