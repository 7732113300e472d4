import { type AdapterPayload, errors } from 'oidc-provider';
import { Records } from '../../../../base/store/records.js';
import type { Store } from '../../../../base/store/store.js';
import { SECOND } from '../../../../base/text/time.js';
import type { Realm } from '../../../../realms/realm.js';
import { Forgetful } from '../forgetful.js';

/**
 * RFC 9126. Anybody can push in the name of a public client, so the address pays. A request can be
 * opened until it is answered, so that a reload or a double click does no harm.
 */
export class PushedRequestStorage extends Forgetful {
  private readonly records: Records<AdapterPayload>;

  constructor(
    private readonly realm: Realm,
    store: Store,
  ) {
    super();
    this.records = new Records(store, { name: 'oidc-pushed-request', version: 1 });
  }

  override upsert(id: string, payload: AdapterPayload, expiresIn: number): Promise<void> {
    return this.records.set(this.realm, id, { ...payload, jti: undefined }, expiresIn * SECOND);
  }

  override async find(id: string): Promise<AdapterPayload | undefined> {
    const payload = await this.records.get(this.realm, id);
    return payload && { ...payload, jti: id };
  }

  override async consume(id: string): Promise<void> {
    if (!(await this.records.spend(this.realm, id)))
      throw new errors.InvalidRequestUri('request_uri was already used');
  }

  override async destroy(id: string): Promise<void> {
    await this.records.spend(this.realm, id);
  }
}
