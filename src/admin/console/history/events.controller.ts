import { Get } from '@nestjs/common';
import { withQuery } from '../../../base/http/addresses.js';
import type { Answer } from '../../../base/http/answer.js';
import { queryOf } from '../../../base/http/parameters.js';
import { Alarms } from '../../../base/log/alarms.js';
import { EVENT_FILTERS, EventReports } from '../../services/event-reports.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from '../console-visit.js';
import { realmPageUrl, show } from '../show.js';
import { KIND_NAMES, rowOf } from './event-words.js';

const PAGE_SIZE = 50;

@ConsolePages(IN_CONSOLE_REALM)
export class EventsController {
  constructor(
    private readonly reports: EventReports,
    private readonly alarms: Alarms,
  ) {}

  @Get('events')
  async list(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const { admin, realm, request, url } = visit;
    const query = queryOf(request);
    const { items, next } = await this.reports.page(admin, realm.id, query, PAGE_SIZE);
    const filters = Object.fromEntries(
      EVENT_FILTERS.map((name) => [name, query.get(name) || undefined]),
    );
    const here = `${realmPageUrl(url, realm.id)}/events`;
    return show(visit, 'events', {
      isOn: realm.events.keep > 0,
      alarms: this.alarms.in(realm.id).filter(({ name }) => name.startsWith('events_')),
      kinds: Object.entries(KIND_NAMES),
      filters,
      isSearch: Object.values(filters).some(Boolean),
      rows: items.map(rowOf),
      csv: withQuery(`${here}.csv`, filters),
      jsonl: withQuery(`${here}.jsonl`, filters),
      first: query.get('cursor') && withQuery(here, filters),
      next: next && withQuery(here, { ...filters, cursor: next }),
    });
  }

  @Get('events.csv')
  csv(@AdminVisit() { admin, realm, request }: RealmVisit): Promise<Answer> {
    return this.reports.download(admin, realm.id, queryOf(request), 'csv');
  }

  @Get('events.jsonl')
  jsonLines(@AdminVisit() { admin, realm, request }: RealmVisit): Promise<Answer> {
    return this.reports.download(admin, realm.id, queryOf(request), 'jsonl');
  }
}
