import { DurableRecords } from '../../base/durable/durable-records.js';
import { type Change, type Durable, type Entry, MAX_PAGE } from '../../base/durable/durable.js';
import { Refusal } from '../../base/errors/refusal.js';
import type { Owner } from '../../base/store/records.js';
import { digest } from '../../base/text/secrets.js';
import { isWaiting, type Registration } from './registration.js';

const MAX_WAITING = 1000;
const WAITING = 'waiting ';
const KEPT = 'kept ';

export interface Bounds {
  readonly maxClients: number;
  readonly perUser: number;
}

export interface Room {
  /** It fails the write if anybody else has been given a place since the counting began. */
  readonly turn: Change;
  /** The id of the client that has to go. */
  readonly displaced?: string;
}

/**
 * Each client has one place, which expires with it and so can be counted. Strangers' clients wait in
 * places of their own, where the oldest makes room, so they can keep nobody out.
 */
export class Places {
  /** Each holds a client's id. */
  private readonly places: DurableRecords<string>;
  private readonly turns: DurableRecords<true>;

  constructor(durable: Durable) {
    this.places = new DurableRecords(durable, { name: 'registration-place', version: 1 });
    this.turns = new DurableRecords(durable, { name: 'registration-turn', version: 1 });
  }

  async roomFor(realm: Owner, client: Registration, bounds: Bounds): Promise<Room> {
    const [pool, group] = [isWaiting(client) ? WAITING : KEPT, groupOf(client)];
    const last = await this.turns.get(realm, pool);
    const turn = last ? this.turns.replacing(last, true) : this.turns.adding(pool, true);
    const most = pool === WAITING ? MAX_WAITING : bounds.perUser;
    const fellows = client.isOpen ? await this.startingWith(realm, group) : [];
    if (fellows.length >= most) return { turn, displaced: firstToExpire(fellows).value };
    if (pool === WAITING || (await this.startingWith(realm, KEPT)).length < bounds.maxClients)
      return { turn };
    throw new Refusal('registration_full', `registration.maxClients is ${bounds.maxClients}`);
  }

  /** What makes the places follow a change to a client. */
  async moving(realm: Owner, from?: Registration, to?: Registration): Promise<Change[]> {
    const held = from && (await this.places.get(realm, placeOf(from)));
    const taking = to && this.places.adding(placeOf(to), to.id, to.expiresAt);
    if (held && held.id === taking?.id) return [{ ...taking, expected: held.revision }];
    return [held && this.places.removing(held), taking].filter((one) => one !== undefined);
  }

  private async startingWith(realm: Owner, prefix: string): Promise<Entry[]> {
    const all: Entry[] = [];
    let after: string | undefined;
    do {
      const { items, next } = await this.places.list(realm, { prefix, after, limit: MAX_PAGE });
      all.push(...items);
      after = next;
    } while (after);
    return all;
  }
}

/** A client that came with no token counts against the user who first approved it. */
function groupOf(client: Registration): string {
  if (isWaiting(client)) return WAITING;
  return `${KEPT}${client.isOpen ? digest(client.approvedBy ?? '') : 'by-token'} `;
}

const placeOf = (client: Registration): string => groupOf(client) + client.id;

const firstToExpire = (places: readonly Entry[]): Entry =>
  places.reduce((first, one) => (one.expiresAt! < first.expiresAt! ? one : first));
