import { Injectable } from '@nestjs/common';
import { newRealm, RealmLifecycle } from '../services/realm-lifecycle.js';
import type { Operation, OperationGroup } from './operation.js';

@Injectable()
export class LifecycleOperations implements OperationGroup {
  constructor(private readonly lifecycle: RealmLifecycle) {}

  get operations(): Operation[] {
    const { lifecycle } = this;
    return [
      {
        name: 'createRealm',
        method: 'POST',
        path: '/realms',
        summary: 'Make a realm, which is served at once',
        takes: newRealm,
        gives: 'Realm',
        isCreation: true,
        async run({ admin, body }) {
          const status = await lifecycle.create(admin, body);
          return { body: status, created: status.id };
        },
      },
      {
        name: 'deleteRealm',
        method: 'DELETE',
        path: '/realms/{realm}',
        summary: 'Stop serving a realm, and end its sessions. Its files and records are kept',
        async run({ admin, realm }) {
          await lifecycle.remove(admin, realm);
        },
      },
    ];
  }
}
