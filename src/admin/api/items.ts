import type { Batch } from '../../base/store/store.js';
import type { Collection } from '../../realms/editing/realm-files.js';
import type { Configuration, Item } from '../services/configuration.js';
import type { Users } from '../services/users.js';
import type { Call, QueryName } from './operation.js';
import { afterOf, cursorAt, limitOf, PAGED, pageOf } from './paging.js';

/** What stands behind the five operations on one collection. */
export interface Items {
  /** The parameters of `list`. */
  readonly query: readonly QueryName[];
  list(call: Call): Promise<Batch<Item>>;
  create(call: Call): Promise<Item>;
  get(call: Call): Promise<Item>;
  replace(call: Call): Promise<Item>;
  remove(call: Call): Promise<void>;
}

export function itemsInFiles(files: Configuration, collection: Collection): Items {
  return {
    query: [...PAGED, 'search'],
    list: ({ admin, realm, query }) =>
      files.list(
        admin,
        realm,
        collection,
        (all, idOf) => pageOf(all, query, idOf),
        query.get('search'),
      ),
    create: ({ admin, realm, body }) => files.create(admin, realm, collection, body),
    get: ({ admin, realm, id }) => files.get(admin, realm, collection, id),
    replace: ({ admin, realm, id, body, etag }) =>
      files.replace(admin, realm, collection, id, body, etag),
    remove: ({ admin, realm, id, etag }) => files.remove(admin, realm, collection, id, etag),
  };
}

export function userItems(users: Users): Items {
  return {
    query: [...PAGED, 'search'],
    async list({ admin, realm, query }) {
      const listing = { search: query.get('search'), after: afterOf(query), limit: limitOf(query) };
      const { items, next } = await users.list(admin, realm, listing);
      return { items, next: next && cursorAt(next) };
    },
    create: ({ admin, realm, body }) => users.create(admin, realm, body),
    get: ({ admin, realm, id }) => users.get(admin, realm, id),
    replace: ({ admin, realm, id, body, etag }) => users.replace(admin, realm, id, body, etag),
    remove: ({ admin, realm, id, etag }) => users.remove(admin, realm, id, etag),
  };
}
