import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { shownEvent } from '../../events/event.js';
import { FORMATS } from '../../events/formats.js';
import { EVENT_FILTERS, EventReports } from '../services/event-reports.js';
import type { Operation, OperationGroup } from './operation.js';
import { limitOf, PAGED } from './paging.js';

@Injectable()
export class EventOperations implements OperationGroup {
  constructor(private readonly reports: EventReports) {}

  get operations(): Operation[] {
    const { reports } = this;
    const exports = [
      ['csv', 'exportEventsAsCsv', 'CSV'],
      ['jsonl', 'exportEventsAsJsonLines', 'JSON lines'],
    ] as const;
    return [
      {
        name: 'listEvents',
        method: 'GET',
        path: '/realms/{realm}/events',
        summary: "Sign-ins, sign-outs, account changes and admins' acts, newest first",
        query: [...PAGED, ...EVENT_FILTERS],
        gives: z.strictObject({ items: z.array(shownEvent), next: z.string().optional() }),
        run: async ({ admin, realm, query }) => ({
          body: await reports.page(admin, realm, query, limitOf(query)),
        }),
      },
      ...exports.map(([format, name, words]): Operation => ({
        name,
        method: 'GET',
        path: `/realms/{realm}/events.${format}`,
        summary: `All the events that a search finds, as ${words}`,
        query: EVENT_FILTERS,
        streams: FORMATS[format].mediaType,
        run: async ({ admin, realm, query }) => ({
          answer: await reports.download(admin, realm, query, format),
        }),
      })),
    ];
  }
}
