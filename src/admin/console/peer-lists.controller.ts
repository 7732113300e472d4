import { Get } from '@nestjs/common';
import { withQuery } from '../../base/http/addresses.js';
import type { Answer } from '../../base/http/answer.js';
import { queryOf } from '../../base/http/parameters.js';
import { PeerSearch } from '../services/peer-search.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from './console-visit.js';
import { Editability } from './editability.js';
import { PeerEntries } from './peer-entries.js';
import { addUrl, APPLICATIONS, listUrl, type PeerKind, TRUSTED_IDPS } from './peer-kinds.js';
import { show } from './show.js';

const PAGE_SIZE = 25;

@ConsolePages(IN_CONSOLE_REALM)
export class PeerListsController {
  constructor(
    private readonly search: PeerSearch,
    private readonly entries: PeerEntries,
    private readonly editability: Editability,
  ) {}

  @Get(APPLICATIONS.path)
  applications(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    return this.list(visit, APPLICATIONS);
  }

  @Get(TRUSTED_IDPS.path)
  trustedIdps(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    return this.list(visit, TRUSTED_IDPS);
  }

  private async list(visit: RealmVisit, kind: PeerKind): Promise<Answer> {
    const query = queryOf(visit.request);
    const search = query.get('search')?.trim() || undefined;
    const found = await this.search.find(visit.admin, visit.realm.id, kind.list, search);
    const last = Math.max(1, Math.ceil(found.length / PAGE_SIZE));
    const page = Math.min(last, Math.max(1, Math.trunc(Number(query.get('page'))) || 1));
    const [from, to] = [(page - 1) * PAGE_SIZE, Math.min(page * PAGE_SIZE, found.length)];
    const action = listUrl(visit, kind);
    const at = (number: number): string => withQuery(action, { search, page: String(number) });
    return show(visit, 'peers', {
      kind,
      action,
      search,
      count: found.length,
      peers: await this.entries.of(visit, kind, found.slice(from, to)),
      add: addUrl(visit, kind),
      readOnly: await this.editability.obstacle(visit),
      pager: {
        first: page > 2 && at(1),
        previous: page > 1 && at(page - 1),
        next: page < last && at(page + 1),
        summary: `${from + 1} to ${to} of ${found.length}`,
      },
    });
  }
}
