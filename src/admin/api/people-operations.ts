import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { People } from '../services/people/people.js';
import { personMatch, personStatus, stateChange } from '../services/people/statuses.js';
import { UserStates } from '../services/people/user-states.js';
import type { Operation, OperationGroup } from './operation.js';

const USER = '/realms/{realm}/users/{id}';

@Injectable()
export class PeopleOperations implements OperationGroup {
  constructor(
    private readonly people: People,
    private readonly states: UserStates,
  ) {}

  get operations(): Operation[] {
    const { people, states } = this;
    const switches = [
      ['disable', false, 'Disable a user of the files or a stored one, and end her access'],
      ['enable', true, 'Enable a user again. Nothing that has ended comes back'],
    ] as const;
    return [
      {
        name: 'findPeople',
        method: 'GET',
        path: '/realms/{realm}/people',
        summary:
          "Everybody who bears the whole name in `search`: a directory's or an IdP's users too",
        query: ['search'],
        gives: z.strictObject({ items: z.array(personMatch) }),
        run: async ({ admin, realm, query }) => ({
          body: { items: await people.find(admin, realm, query.get('search')?.trim() ?? '') },
        }),
      },
      {
        name: 'getPerson',
        method: 'GET',
        path: '/realms/{realm}/people/{id}',
        summary: "A person's state, claims, lock-outs and consents",
        gives: personStatus,
        run: async ({ admin, realm, id }) => ({ body: await people.get(admin, realm, id) }),
      },
      {
        name: 'unlockUser',
        method: 'DELETE',
        path: `${USER}/lockout`,
        summary: "Lift a user's lock-outs: for passwords from any address, and for one-time codes",
        gives: z.strictObject({ lifted: z.int() }),
        run: async ({ admin, realm, id }) => ({
          body: { lifted: await states.unlock(admin, realm, id) },
        }),
      },
      ...switches.map(([action, enabled, summary]): Operation => ({
        name: `${action}User`,
        method: 'POST',
        path: `${USER}/${action}`,
        summary,
        gives: stateChange,
        run: async ({ admin, realm, id }) => ({
          body: await states.setEnabled(admin, realm, id, enabled),
        }),
      })),
    ];
  }
}
