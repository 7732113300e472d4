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
    if (await failures.admitsGuess(realm, key, { count, per: WINDOW }, isRight)) return isRight;
    throw new OAuthRefusal(
      'temporarily_unavailable',
      new Refusal(
        'credentials_throttled',
        `limits.failuresPerUserAndAddress is reached, from ${address}`,
      ),
    );
  };
}
