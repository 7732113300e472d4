import { keyOf, Records } from '../../base/store/records.js';
import type { Store } from '../../base/store/store.js';
import { digest } from '../../base/text/secrets.js';
import { mapInSlices } from '../../base/time/slices.js';
import type { Realm } from '../../realms/realm.js';

const READ_AT_ONCE = 50;

/**
 * The latest record for each key, on one of several shelves. Each shelf holds as many as the realm
 * keeps traces, and for as long, and cannot push records off another.
 */
export class Shelves<T extends { readonly at: number }, Name extends string> {
  private readonly records: Records<T>;

  constructor(
    private readonly store: Store,
    private readonly kind: string,
    private readonly names: readonly Name[],
  ) {
    const payer = (): 'realm' => 'realm';
    this.records = new Records(store, { name: kind, version: 1, payer, expendable: true });
  }

  async put(realm: Realm, shelf: Name, key: string, record: T): Promise<void> {
    const [{ keep, count }, id, list] = [realm.traces, digest(key), this.listOf(realm, shelf)];
    const others = this.names.filter((name) => name !== shelf);
    const [length] = await Promise.all([
      this.store.enlist(list, id, keep),
      this.records.set(realm, id, record, keep),
      ...others.map((name) => this.store.delist(this.listOf(realm, name), id)),
    ]);
    if (length <= count) return;
    for (const oldest of await this.store.listed(list, length - count))
      if (await this.store.delist(list, oldest)) await this.records.take(realm, oldest);
  }

  /** Newest first. The realm's bounds may have been lowered since they were written. */
  async all(realm: Realm): Promise<T[]> {
    const { keep, count } = realm.traces;
    if (keep === 0) return [];
    const shelves = await mapInSlices(this.names, async (name) => {
      const ids = await this.store.listed(this.listOf(realm, name), Number.MAX_SAFE_INTEGER);
      return this.read(realm, ids.slice(-count));
    });
    const oldest = Date.now() - keep;
    return shelves
      .flat()
      .filter(({ at }) => at > oldest)
      .sort((one, other) => other.at - one.at);
  }

  private async read(realm: Realm, ids: string[]): Promise<T[]> {
    const found: T[] = [];
    while (ids.length > 0) {
      const batch = ids.splice(0, READ_AT_ONCE).map((id) => this.records.get(realm, id));
      for (const record of await Promise.all(batch)) if (record) found.push(record);
    }
    return found;
  }

  private listOf(realm: Realm, shelf: Name): string {
    return keyOf(realm, `${this.kind}-list.v1`, shelf);
  }
}
