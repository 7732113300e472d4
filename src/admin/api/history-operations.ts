import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { Previews } from '../services/effect/previews.js';
import { History, versionDetails, versionSummary } from '../services/history.js';
import { restoreReport, Restores } from '../services/restores.js';
import { withPreviews } from './effect-operations.js';
import type { Operation, OperationGroup } from './operation.js';
import { limitOf, PAGED } from './paging.js';

const HISTORY = '/realms/{realm}/history';

@Injectable()
export class HistoryOperations implements OperationGroup {
  constructor(
    private readonly history: History,
    private readonly restores: Restores,
    private readonly previews: Previews,
  ) {}

  get operations(): Operation[] {
    const { history, restores } = this;
    const operations: Operation[] = [
      {
        name: 'listVersions',
        method: 'GET',
        path: HISTORY,
        summary: "The versions of the realm's files, newest first",
        query: PAGED,
        gives: z.strictObject({ items: z.array(versionSummary), next: z.string().optional() }),
        run: async ({ admin, realm, query }) => ({
          body: await history.list(admin, realm, limitOf(query), query.get('cursor')),
        }),
      },
      {
        name: 'getVersion',
        method: 'GET',
        path: `${HISTORY}/{id}`,
        summary: 'One version, with its difference from the one before',
        gives: versionDetails,
        run: async ({ admin, realm, id }) => ({ body: await history.get(admin, realm, id) }),
      },
      {
        name: 'foreseeRestore',
        method: 'GET',
        path: `${HISTORY}/{id}/restore`,
        summary: 'What restoring a version would change',
        gives: restoreReport,
        async run({ admin, realm, id }) {
          const { report, etag } = await restores.foresee(admin, realm, id);
          return { body: report, etag };
        },
      },
      {
        name: 'restoreVersion',
        method: 'POST',
        path: `${HISTORY}/{id}/restore`,
        summary: "Restore a version. If-Match may hold the ETag from this path's GET",
        isEdit: true,
        gives: restoreReport,
        run: async ({ admin, realm, id, etag }) => ({
          body: await restores.restore(admin, realm, id, etag),
        }),
      },
    ];
    return withPreviews(this.previews, operations);
  }
}
