import { Get } from '@nestjs/common';
import type { Answer } from '../../base/http/answer.js';
import { queryOf } from '../../base/http/parameters.js';
import { PeerSearch } from '../services/peer-search.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from './console-visit.js';
import { Editability } from './editability.js';
import { numberedPage, searchIn } from './numbered-page.js';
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
    const search = searchIn(query);
    const found = await this.search.find(visit.admin, visit.realm.id, kind.list, search);
    const action = listUrl(visit, kind);
    const { items, pager } = numberedPage(found, PAGE_SIZE, action, query);
    return show(visit, 'peers', {
      kind,
      action,
      search,
      count: found.length,
      peers: await this.entries.of(visit, kind, items),
      add: addUrl(visit, kind),
      readOnly: await this.editability.obstacle(visit),
      pager,
    });
  }
}
