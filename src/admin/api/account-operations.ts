import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { Factors, factorStatus } from '../services/factors.js';
import { Invitations, linkAnswer, linkRequest } from '../services/invitations.js';
import { withEndReport } from './end-report-option.js';
import type { Operation, OperationGroup } from './operation.js';

const USER = '/realms/{realm}/users/{id}';

@Injectable()
export class LinkOperations implements OperationGroup {
  constructor(private readonly invitations: Invitations) {}

  get operations(): Operation[] {
    const { invitations } = this;
    const kinds = [
      ['invitation', 'inviteUser', 'Make a link with which a new user chooses a password'],
      ['reset', 'resetPassword', 'Make a link with which a user replaces a forgotten password'],
    ] as const;
    return kinds.map(([purpose, name, summary]) => ({
      name,
      method: 'POST',
      path: `${USER}/${purpose}`,
      summary: `${summary}. It works once, and ends the user's earlier links`,
      takes: linkRequest,
      isBodyOptional: true,
      gives: linkAnswer,
      run: async ({ admin, realm, id, body }) => ({
        body: await invitations.make(admin, realm, id, purpose, body),
      }),
    }));
  }
}

@Injectable()
export class FactorOperations implements OperationGroup {
  constructor(private readonly factors: Factors) {}

  get operations(): Operation[] {
    const { factors } = this;
    return [
      {
        name: 'listFactors',
        method: 'GET',
        path: `${USER}/factors`,
        summary: "A user's passkeys, one-time code and recovery codes, without their secrets",
        gives: z.strictObject({ items: z.array(factorStatus) }),
        run: async ({ admin, realm, id }) => ({
          body: { items: await factors.list(admin, realm, id) },
        }),
      },
      withEndReport({
        name: 'removeFactors',
        path: `${USER}/factors`,
        summary: "Remove all of a user's factors but the password, and end the user's access",
        end: ({ admin, realm, id }, isReported) =>
          factors.removeAll(admin, realm, id, { isReported }),
      }),
      withEndReport({
        name: 'removeFactor',
        path: `${USER}/factors/{part}`,
        summary: "Remove one of a user's factors, by its id, and end the user's access",
        end: ({ admin, realm, id, part }, isReported) =>
          factors.remove(admin, realm, id, part, { isReported }),
      }),
    ];
  }
}
