import { Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Answer } from '../../base/http/answer.js';
import { queryOf } from '../../base/http/parameters.js';
import { RegisteredClients } from '../services/registered-clients.js';
import { ServedRealms } from '../services/served-realms.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from './console-visit.js';
import { numberedPage, searchIn } from './numbered-page.js';
import { Reports } from './reports.js';
import { realmPageUrl, show } from './show.js';

const PAGE_SIZE = 25;

const STATES = {
  active: { label: 'Active', tone: 'good' },
  waiting: { label: 'Waiting', tone: 'off' },
  suspended: { label: 'Suspended', tone: 'warning' },
};

const listUrl = ({ url, realm }: RealmVisit): string =>
  `${realmPageUrl(url, realm.id)}/registered-clients`;

@ConsolePages(`${IN_CONSOLE_REALM}/registered-clients`)
export class RegisteredClientsController {
  constructor(
    private readonly clients: RegisteredClients,
    private readonly served: ServedRealms,
    private readonly reports: Reports,
  ) {}

  @Get()
  async list(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const query = queryOf(visit.request);
    const search = searchIn(query);
    const found = await this.clients.find(visit.admin, visit.realm.id, search);
    const { items, pager } = numberedPage(found, PAGE_SIZE, listUrl(visit), query);
    return show(visit, 'registered-clients', {
      list: listUrl(visit),
      search,
      count: found.length,
      clients: items,
      states: STATES,
      pager,
    });
  }

  @Get(':id')
  async one(@AdminVisit() visit: RealmVisit, @Param('id') id: string): Promise<Answer> {
    const client = await this.clients.get(visit.admin, visit.realm.id, id);
    const mayRemove = await this.served.mayEdit(visit.admin, visit.realm.id);
    return show(visit, 'registered-client', {
      list: listUrl(visit),
      client,
      state: STATES[client.state],
      mayRemove,
    });
  }

  @Post(':id/remove')
  async remove(@AdminVisit() visit: RealmVisit, @Param('id') id: string): Promise<Answer> {
    const text = await this.clients.remove(visit.admin, visit.realm.id, id).then(
      () => `Removed ${id}. Its grants have ended.`,
      (error: unknown) => {
        if (!(error instanceof Refusal && error.code === 'not_found')) throw error;
        return 'That client was gone already.';
      },
    );
    return this.reports.tell(visit, listUrl(visit), { tone: 'done', text });
  }
}
