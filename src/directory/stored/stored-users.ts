import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { DurableRecords, writePlanned } from '../../base/durable/durable-records.js';
import { type Change, Durable, type Entry } from '../../base/durable/durable.js';
import type { Owner } from '../../base/store/records.js';
import { digest } from '../../base/text/secrets.js';
import { usernameKey } from '../../realms/schema/users.js';
import { blanked } from '../foreign-hashes.js';
import { nameAt, placeIn, placesOf, TERM_END } from './places.js';
import type { StoredUser } from './stored-user.js';

const READ_AT_ONCE = 4;

export interface Listing {
  /** The start of a username, a display name or an address. */
  readonly search?: string;
  /** The place at which the page before ended. */
  readonly after?: string;
  readonly limit: number;
}

export interface PlacedUsers {
  readonly items: readonly { readonly place: string; readonly user: StoredUser }[];
  readonly hasMore: boolean;
}

/** The users in the durable records. No step costs more where there are more of them. */
@Injectable()
export class StoredUsers {
  /** By `usernameKey`, which keeps names unique. */
  private readonly users: DurableRecords<StoredUser>;
  /** By `placesOf`. */
  private readonly index: DurableRecords<string>;
  /** A blank hash of the same cost as each user's own, by the user's random id. */
  private readonly decoys: DurableRecords<string>;

  constructor(private readonly durable: Durable) {
    this.users = new DurableRecords(durable, { name: 'user', version: 1 });
    this.index = new DurableRecords(durable, { name: 'user-index', version: 1 });
    this.decoys = new DurableRecords(durable, { name: 'user-decoy', version: 1 });
  }

  async get(realm: Owner, name: string): Promise<StoredUser | undefined> {
    return (await this.users.get(realm, usernameKey(name)))?.value;
  }

  /** The names of up to two users who have this address, which tells whether it is one user's alone. */
  withAddress(realm: Owner, address: string): Promise<string[]> {
    return this.withTerm(realm, address, 2);
  }

  /** The names of some users who are in the index under this whole term. */
  async withTerm(realm: Owner, term: string, limit: number): Promise<string[]> {
    const prefix = usernameKey(term) + TERM_END;
    return (await this.index.list(realm, { prefix, limit })).items.map(({ id }) => nameAt(id));
  }

  /**
   * A hash to check for a name that has none. It costs what some user's does, and the same user's each
   * time, so unknown names cost what known ones do, however mixed the realm's hashes are.
   */
  async decoyFor(realm: Owner, name: string): Promise<string | undefined> {
    const after = digest(usernameKey(name));
    const [next, first] = await Promise.all([
      this.decoys.list(realm, { after, limit: 1 }),
      this.decoys.list(realm, { limit: 1 }),
    ]);
    return (next.items[0] ?? first.items[0])?.value;
  }

  async list(realm: Owner, { search, after, limit }: Listing): Promise<PlacedUsers> {
    if (search !== undefined) return this.search(realm, search, after, limit);
    const { items, next } = await this.users.list(realm, { after, limit });
    return {
      items: items.map(({ id, value }) => ({ place: id, user: value })),
      hasMore: next !== undefined,
    };
  }

  /**
   * Writes the user and the indexes at once. `next` is asked again if another write came between.
   * Nothing stands for a user who is not there, and giving back the same user writes nothing.
   */
  async change(
    realm: Owner,
    name: string,
    next: (user: StoredUser | undefined) => StoredUser | undefined,
  ): Promise<void> {
    const key = usernameKey(name);
    await writePlanned(this.durable, realm, async () => {
      const seen = await this.users.get(realm, key);
      const [was, is] = [seen?.value, next(seen?.value)];
      if (was === is) return [];
      const indexes = await Promise.all([
        changesTo(this.index, realm, indexOf(was), indexOf(is)),
        changesTo(this.decoys, realm, decoyOf(was), decoyOf(is)),
      ]);
      return [...changeOf(this.users, key, seen, is), ...indexes.flat()];
    });
  }

  private async search(
    realm: Owner,
    search: string,
    start: string | undefined,
    limit: number,
  ): Promise<PlacedUsers> {
    const found: PlacedUsers['items'][number][] = [];
    let after = start;
    do {
      const page = await this.index.list(realm, { prefix: usernameKey(search), after, limit });
      const users = await pLimit(READ_AT_ONCE).map(page.items, async ({ id: place }) => {
        const user = await this.get(realm, nameAt(place));
        return user && placeIn(user, search) === place ? [{ place, user }] : [];
      });
      found.push(...users.flat());
      after = page.next;
    } while (after !== undefined && found.length <= limit);
    return { items: found.slice(0, limit), hasMore: found.length > limit };
  }
}

type Rows = ReadonlyMap<string, string>;

const indexOf = (user?: StoredUser): Rows => new Map(user && placesOf(user).map((id) => [id, '']));

const decoyOf = (user?: StoredUser): Rows =>
  new Map(user?.passwordHash ? [[user.id, blanked(user.passwordHash)]] : []);

async function changesTo(
  records: DurableRecords<string>,
  realm: Owner,
  was: Rows,
  is: Rows,
): Promise<Change[]> {
  const ids = [...new Set([...was.keys(), ...is.keys()])];
  const changed = ids.filter((id) => was.get(id) !== is.get(id));
  const changes = await pLimit(READ_AT_ONCE).map(changed, async (id) =>
    changeOf(records, id, was.has(id) ? await records.get(realm, id) : undefined, is.get(id)),
  );
  return changes.flat();
}

function changeOf<T>(records: DurableRecords<T>, id: string, seen?: Entry<T>, value?: T): Change[] {
  if (value === undefined) return seen ? [records.removing(seen)] : [];
  return [seen ? records.replacing(seen, value) : records.adding(id, value)];
}
