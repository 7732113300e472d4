import { Injectable } from '@nestjs/common';
import { DurableRecords, writePlanned } from '../../base/durable/durable-records.js';
import { type Change, Durable, type Entry, MAX_PAGE } from '../../base/durable/durable.js';
import { Refusal } from '../../base/errors/refusal.js';
import { Audit } from '../../base/log/audit.js';
import type { Owner } from '../../base/store/records.js';
import { Turns } from '../../base/time/turns.js';
import { REGISTERED_ID } from '../../realms/schema/application.js';
import { type Bounds, Places } from './places.js';
import { isWaiting, type Registration } from './registration.js';

const MAX_QUEUE = 100;

/** The clients that have registered themselves. A client and its place change in one write. */
@Injectable()
export class Registrations {
  private readonly clients: DurableRecords<Registration>;
  private readonly places: Places;
  /** A node's own requests for a place would only make each other count again. */
  private readonly turns = new Turns();

  constructor(
    private readonly durable: Durable,
    private readonly audit: Audit,
  ) {
    this.clients = new DurableRecords(durable, { name: 'registered-client', version: 1 });
    this.places = new Places(durable);
  }

  async get(realm: Owner, id: string): Promise<Registration | undefined> {
    return REGISTERED_ID.test(id) ? (await this.clients.get(realm, id))?.value : undefined;
  }

  async *all(realm: Owner): AsyncGenerator<Registration> {
    let after: string | undefined;
    do {
      const { items, next } = await this.clients.list(realm, { after, limit: MAX_PAGE / 10 });
      yield* items.map(({ value }) => value);
      after = next;
    } while (after);
  }

  async add(realm: Owner, client: Registration, bounds: Bounds): Promise<void> {
    await this.place(realm, client, bounds, () => this.changing(realm, undefined, client));
  }

  /** Moves a client that is waiting to a place of those that are kept. Says whether this call did. */
  keep(
    realm: Owner,
    client: Registration,
    approval: Pick<Registration, 'approvedAt' | 'approvedBy' | 'expiresAt'>,
    bounds: Bounds,
  ): Promise<boolean> {
    return this.place(realm, { ...client, ...approval }, bounds, async () => {
      const entry = await this.clients.get(realm, client.id);
      if (!entry || !isWaiting(entry.value)) return [];
      return this.changing(realm, entry, { ...entry.value, ...approval });
    });
  }

  /** For a change that needs no other place. Says whether the client was there. */
  change(
    realm: Owner,
    id: string,
    change: (client: Registration) => Registration,
  ): Promise<boolean> {
    return writePlanned(this.durable, realm, async () => {
      const entry = await this.clients.get(realm, id);
      return entry ? this.changing(realm, entry, change(entry.value)) : [];
    });
  }

  /** Says whether it was there. Its id never comes back, so nothing that it was given works again. */
  remove(realm: Owner, id: string): Promise<boolean> {
    return writePlanned(this.durable, realm, () => this.removing(realm, id));
  }

  private async place(
    realm: Owner,
    client: Registration,
    bounds: Bounds,
    plan: () => Promise<Change[]>,
  ): Promise<boolean> {
    // Strangers queue by themselves, so that they hold up no user and no holder of the token.
    const queue = `${realm.id} ${isWaiting(client)}`;
    if (this.turns.lengthOf(queue) >= MAX_QUEUE)
      throw new Refusal('busy', `${MAX_QUEUE} clients are being registered`);
    let displaced: string | undefined;
    const planWithRoom = async (): Promise<Change[]> => {
      const changes = await plan();
      if (changes.length === 0) return [];
      const room = await this.places.roomFor(realm, client, bounds);
      displaced = room.displaced;
      return [room.turn, ...changes, ...(displaced ? await this.removing(realm, displaced) : [])];
    };
    const isPlaced = await this.turns.take(queue, () =>
      writePlanned(this.durable, realm, planWithRoom),
    );
    if (isPlaced && displaced) {
      const facts = { realm: realm.id, application: displaced, isWaiting: isWaiting(client) };
      this.audit.record('client_deleted', { ...facts, reason: 'to make room' });
    }
    return isPlaced;
  }

  private async removing(realm: Owner, id: string): Promise<Change[]> {
    const entry = await this.clients.get(realm, id);
    if (!entry) return [];
    return [this.clients.removing(entry), ...(await this.places.moving(realm, entry.value))];
  }

  private async changing(
    realm: Owner,
    from: Entry<Registration> | undefined,
    to: Registration,
  ): Promise<Change[]> {
    const record = { ...this.clients.adding(to.id, to, to.expiresAt), expected: from?.revision };
    return [record, ...(await this.places.moving(realm, from?.value, to))];
  }
}
