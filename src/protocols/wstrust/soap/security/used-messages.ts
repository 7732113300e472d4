import { Refusal } from '../../../../errors/refusal.js';
import { type Owner, Records } from '../../../../store/records.js';
import type { Store } from '../../../../store/store.js';
import { REPLAY_WINDOW } from './timestamp.js';

/** Signed messages and digests' nonces, each good once. Only a proved caller adds to them. */
export class UsedMessages {
  private readonly used: Records<true>;

  constructor(private readonly store: Store) {
    this.used = new Records(store, { name: 'used-soap-message', version: 1 });
  }

  async useOnce(realm: Owner, parts: readonly string[], createdAt: number): Promise<void> {
    if (createdAt < this.store.remembersSince)
      throw new Refusal('token_replayed', 'the message is older than the in-memory store');
    if (!(await this.used.add(realm, JSON.stringify(parts), true, REPLAY_WINDOW)))
      throw new Refusal('token_replayed', 'the message has been received before');
  }
}
