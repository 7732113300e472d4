import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import type { Parameters } from '../../base/http/parameters.js';
import { KeyManagement, rotationRequest } from '../services/key-management.js';
import { type Selection, SignIns } from '../services/sign-ins.js';
import { endReport } from '../services/statuses.js';
import { withEndReport } from './end-report-option.js';
import type { Operation, OperationGroup } from './operation.js';
import { limitOf, PAGED } from './paging.js';

@Injectable()
export class KeyOperations implements OperationGroup {
  constructor(private readonly keys: KeyManagement) {}

  get operations(): Operation[] {
    const { keys } = this;
    return [
      {
        name: 'listKeys',
        method: 'GET',
        path: '/realms/{realm}/keys',
        summary: "The realm's keys, with their certificates",
        gives: ['Key'],
        run: async ({ admin, realm }) => ({ body: { items: await keys.list(admin, realm) } }),
      },
      {
        name: 'rotateKeys',
        method: 'POST',
        path: '/realms/{realm}/keys/rotate',
        summary: 'Publish new keys, unless a rotation is under way',
        takes: rotationRequest,
        gives: z.strictObject({ rotated: z.boolean() }),
        run: async ({ admin, realm, body }) => ({
          body: { rotated: await keys.rotate(admin, realm, body) },
        }),
      },
    ];
  }
}

@Injectable()
export class SignInOperations implements OperationGroup {
  constructor(private readonly signIns: SignIns) {}

  get operations(): Operation[] {
    const { signIns } = this;
    const kinds = [
      ['Session', 'sessions', 'endSession', 'endSessionsOf'],
      ['Grant', 'grants', 'endGrant', 'endGrantsOf'],
    ] as const;
    const byKind = kinds.flatMap(([schema, list, end, endAll]): Operation[] => [
      {
        name: `list${schema}s`,
        method: 'GET',
        path: `/realms/{realm}/${list}`,
        summary: `List ${list}. A page may be longer or shorter than its limit`,
        query: [...PAGED, 'subject'],
        gives: [schema],
        run: async ({ admin, realm, query }) => ({
          body: await signIns[list](admin, realm, selectionOf(query)),
        }),
      },
      {
        name: endAll,
        method: 'DELETE',
        path: `/realms/{realm}/${list}`,
        summary: `End all of one subject's ${list}`,
        query: ['subject'],
        gives: z.strictObject({ ended: z.int() }),
        run: async ({ admin, realm, query }) => ({
          body: { ended: await signIns[endAll](admin, realm, query.require('subject')) },
        }),
      },
      withEndReport({
        name: end,
        path: `/realms/{realm}/${list}/{id}`,
        summary: `End one of the ${list}`,
        end: ({ admin, realm, id }) => signIns[end](admin, realm, id),
      }),
    ]);
    const endAccess: Operation = {
      name: 'endAccess',
      method: 'DELETE',
      path: '/realms/{realm}/access',
      summary: 'End every session, grant and STS token of one subject, application or trusted IdP',
      query: ['subject', 'application', 'trustedIdp'],
      gives: endReport,
      run: async ({ admin, realm, query }) => ({
        body: await signIns.endAccess(admin, realm, {
          subject: query.get('subject'),
          application: query.get('application'),
          trustedIdp: query.get('trustedIdp'),
        }),
      }),
    };
    return [...byKind, endAccess];
  }
}

function selectionOf(query: Parameters): Selection {
  return { subject: query.get('subject'), limit: limitOf(query), cursor: query.get('cursor') };
}
