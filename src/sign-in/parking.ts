import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { type Answer, redirect } from '../base/http/answer.js';
import { SealedRecords } from '../base/store/sealed-records.js';
import { Store } from '../base/store/store.js';
import { MINUTE } from '../base/text/time.js';
import type { Visit } from '../realms/visit.js';
import { follow, nextId } from './bookmark-ids.js';
import { Logins } from './logins.js';

/**
 * A POST from another site carries no SameSite=Lax cookie. What it brought is parked here for a
 * moment, and the browser comes back for it by GET, with its cookies.
 */
@Injectable()
export class Parking {
  private readonly records: SealedRecords<unknown>;

  constructor(
    store: Store,
    private readonly logins: Logins,
  ) {
    this.records = new SealedRecords(store, { name: 'parked', version: 1, expendable: true });
  }

  /** Sends the browser to `<place>/<ticket>`. The ticket is good at that place alone. */
  async park(visit: Visit, place: string, parcel: unknown): Promise<Answer> {
    const url = `${place}/${nextId(visit)}`;
    await this.logins.spend(visit, parcel);
    await this.records.set(visit.realm, url, parcel, MINUTE);
    return redirect(url);
  }

  async collect<T>(visit: Visit, place: string, ticket: string): Promise<T> {
    follow(visit, ticket);
    const parcel = await this.records.spend(visit.realm, `${place}/${ticket}`);
    if (parcel === undefined)
      throw new Refusal('login_expired', 'the ticket is unknown, expired or used');
    await this.logins.refund(visit, parcel);
    return parcel as T;
  }
}
