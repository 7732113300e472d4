import { Injectable } from '@nestjs/common';
import { Refusal } from '../errors/refusal.js';
import type { Realm } from '../realms/realm.js';
import { Records } from '../store/records.js';
import { Store } from '../store/store.js';
import { formatInstant, MINUTE } from '../text/time.js';

const LIFETIME = 10 * MINUTE;

/** A signed request that came again could end a later session of the same user. */
@Injectable()
export class SingleUse {
  private readonly records: Records<true>;

  constructor(private readonly store: Store) {
    this.records = new Records(store, { name: 'used-sign-out', version: 1 });
  }

  async spend(realm: Realm, id: string, issuedAt: number): Promise<void> {
    if (Math.abs(Date.now() - issuedAt) > LIFETIME || issuedAt < this.store.remembersSince) {
      throw new Refusal('request_expired', `the request was made at ${formatInstant(issuedAt)}`);
    }
    if (!(await this.records.add(realm, id, true, 2 * LIFETIME))) {
      throw new Refusal('token_replayed', `the request ${id} has been used before`);
    }
  }
}
