import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { newSecret, secretRequest } from '../../realms/editing/client-secrets.js';
import { parsed } from '../../realms/editing/invalid-edit.js';
import { type Collection, COLLECTIONS } from '../../realms/editing/realm-files.js';
import { Configuration, type Item } from '../services/configuration.js';
import { Previews } from '../services/effect/previews.js';
import { Overview } from '../services/overview.js';
import { PastedFiles } from '../services/pasted-files.js';
import { Users } from '../services/users.js';
import { withPreviews } from './effect-operations.js';
import { type Items, itemsInFiles, userItems } from './items.js';
import type { Operation, OperationGroup, Result } from './operation.js';
import { PAGED, pageOf } from './paging.js';
import { PeerStatuses } from './peer-statuses.js';
import { ITEM_NAMES } from './schemas.js';

const SEGMENTS = { applications: 'applications', trustedIdps: 'trusted-idps', users: 'users' };

const pastedFile = z.strictObject({
  kind: z.enum(['metadata', 'certificate', 'keys']),
  content: z
    .string()
    .min(1)
    .describe(
      'XML; certificates in PEM or base64; or, for `jwks`, a key set, public keys or certificates.',
    ),
});

const tagged = ({ value, etag }: Item): Result => ({ body: value, etag });

@Injectable()
export class OverviewOperations implements OperationGroup {
  constructor(private readonly overview: Overview) {}

  get operations(): Operation[] {
    const { overview } = this;
    return [
      {
        name: 'listRealms',
        method: 'GET',
        path: '/realms',
        summary: 'The realms that the caller may see',
        query: PAGED,
        gives: ['Realm'],
        run: async ({ admin, query }) => ({
          body: pageOf(await overview.statuses(admin), query, ({ id }) => id),
        }),
      },
      {
        name: 'getRealm',
        method: 'GET',
        path: '/realms/{realm}',
        summary: "A realm's address, and the faults in its files",
        gives: 'Realm',
        run: async ({ admin, realm }) => ({ body: await overview.status(admin, realm) }),
      },
      {
        name: 'listClaims',
        method: 'GET',
        path: '/realms/{realm}/claims',
        summary: 'The names of the claims in use',
        query: PAGED,
        gives: ['Claim'],
        run: async ({ admin, realm, query }) => ({
          body: pageOf(overview.claims(admin, realm), query, ({ name }) => name),
        }),
      },
    ];
  }
}

@Injectable()
export class EditingOperations implements OperationGroup {
  constructor(
    private readonly configuration: Configuration,
    private readonly users: Users,
    private readonly files: PastedFiles,
    private readonly previews: Previews,
    private readonly peers: PeerStatuses,
  ) {}

  get operations(): Operation[] {
    const { configuration, users, files } = this;
    const itemsOf = (collection: Collection): Items =>
      collection === 'users' ? userItems(users) : itemsInFiles(configuration, collection);
    const operations: Operation[] = [
      {
        name: 'getSettings',
        method: 'GET',
        path: '/realms/{realm}/settings',
        summary: 'All of the realm file but its three lists',
        gives: 'Settings',
        run: ({ admin, realm }) => configuration.settings(admin, realm).then(tagged),
      },
      {
        name: 'replaceSettings',
        method: 'PUT',
        path: '/realms/{realm}/settings',
        summary: 'Replace the settings',
        isEdit: true,
        isConditional: true,
        takes: 'Settings',
        gives: 'Settings',
        run: ({ admin, realm, body, etag }) =>
          configuration.replaceSettings(admin, realm, body, etag).then(tagged),
      },
      ...COLLECTIONS.flatMap((collection) => itemOperations(itemsOf(collection), collection)),
      {
        name: 'resetSecret',
        method: 'POST',
        path: '/realms/{realm}/applications/{id}/secret',
        summary: 'Give an application a new client secret, which is shown only now',
        takes: secretRequest,
        isBodyOptional: true,
        gives: newSecret,
        run: async ({ admin, realm, id, body }) => ({
          body: await configuration.resetSecret(admin, realm, id, body),
        }),
      },
      {
        name: 'storeFile',
        method: 'POST',
        path: '/realms/{realm}/files',
        summary: "Store a peer's metadata, certificate or public keys, for a setting to name",
        takes: pastedFile,
        gives: z.strictObject({ name: z.string() }),
        isCreation: true,
        async run({ admin, realm, body }) {
          const { kind, content } = parsed(pastedFile, body);
          return { body: { name: await files.store(admin, realm, kind, content) } };
        },
      },
    ];
    return withPreviews(
      this.previews,
      operations.map((one) => this.peers.withWarnings(one)),
    );
  }
}

function itemOperations(items: Items, collection: Collection): Operation[] {
  const [schema, all] = [ITEM_NAMES[collection], `/realms/{realm}/${SEGMENTS[collection]}`];
  const one = `${all}/{id}`;
  return [
    {
      name: `list${schema}s`,
      method: 'GET',
      path: all,
      summary: `List ${collection}, each with its ETag`,
      query: items.query,
      gives: [schema],
      run: async (call) => ({ body: await items.list(call) }),
    },
    {
      name: `create${schema}`,
      method: 'POST',
      path: all,
      summary: `Add to ${collection}`,
      isEdit: true,
      takes: schema,
      gives: schema,
      isCreation: true,
      async run(call) {
        const item = await items.create(call);
        return { ...tagged(item), created: item.id };
      },
    },
    {
      name: `get${schema}`,
      method: 'GET',
      path: one,
      summary: `Read one of ${collection}, as it is written`,
      gives: schema,
      run: (call) => items.get(call).then(tagged),
    },
    {
      name: `replace${schema}`,
      method: 'PUT',
      path: one,
      summary: `Replace one of ${collection}`,
      isEdit: true,
      isConditional: true,
      takes: schema,
      gives: schema,
      run: (call) => items.replace(call).then(tagged),
    },
    {
      name: `delete${schema}`,
      method: 'DELETE',
      path: one,
      summary: `Delete one of ${collection}`,
      isEdit: true,
      isConditional: true,
      run: (call) => items.remove(call),
    },
  ];
}
