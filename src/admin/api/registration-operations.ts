import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { clientStatus, RegisteredClients } from '../services/registered-clients.js';
import type { Operation, OperationGroup } from './operation.js';
import { PAGED, pageOf } from './paging.js';

const CLIENTS = '/realms/{realm}/registered-clients';

@Injectable()
export class RegistrationOperations implements OperationGroup {
  constructor(private readonly clients: RegisteredClients) {}

  get operations(): Operation[] {
    const { clients } = this;
    return [
      {
        name: 'listRegisteredClients',
        method: 'GET',
        path: CLIENTS,
        summary: 'The clients that have registered themselves',
        query: [...PAGED, 'search'],
        gives: z.strictObject({ items: z.array(clientStatus), next: z.string().optional() }),
        run: async ({ admin, realm, query }) => ({
          body: pageOf(
            await clients.find(admin, realm, query.get('search')),
            query,
            ({ id }) => id,
          ),
        }),
      },
      {
        name: 'getRegisteredClient',
        method: 'GET',
        path: `${CLIENTS}/{id}`,
        summary: 'One registered client',
        gives: clientStatus,
        run: async ({ admin, realm, id }) => ({ body: await clients.get(admin, realm, id) }),
      },
      {
        name: 'deleteRegisteredClient',
        method: 'DELETE',
        path: `${CLIENTS}/{id}`,
        summary: 'Remove a registered client, and end its grants',
        run: ({ admin, realm, id }) => clients.remove(admin, realm, id),
      },
    ];
  }
}
