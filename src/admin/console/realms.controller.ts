import { Get } from '@nestjs/common';
import type { Answer } from '../../base/http/answer.js';
import { queryOf } from '../../base/http/parameters.js';
import { Alarms } from '../../base/log/alarms.js';
import { expiryOf } from '../../keys/expiry.js';
import { Keyring } from '../../keys/keyring.js';
import { Realms } from '../../realms/realms.js';
import { Traces } from '../../trace/traces.js';
import { AdminList } from '../access/admin-list.js';
import { may } from '../access/admin.js';
import { Overview } from '../services/overview.js';
import { RealmLifecycle } from '../services/realm-lifecycle.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, type ConsoleVisit, type RealmVisit } from './console-visit.js';
import { ActivityPanel } from './diagnosis/activity-panel.js';
import { Editability } from './editability.js';
import { certificateHealth } from './health.js';
import { numberedPage, searchIn } from './numbered-page.js';
import { PeerEntries } from './peer-entries.js';
import { addUrl, APPLICATIONS, listUrl, type PeerKind, TRUSTED_IDPS } from './peer-kinds.js';
import { realmPageUrl, show } from './show.js';

const PAGE_SIZE = 24;
const FAILURES_SHOWN = 3;
const PEERS_SHOWN = 6;

@ConsolePages('admin')
export class RealmsController {
  constructor(
    private readonly realms: Realms,
    private readonly overview: Overview,
    private readonly lifecycle: RealmLifecycle,
    private readonly adminList: AdminList,
    private readonly editability: Editability,
    private readonly entries: PeerEntries,
    private readonly keyring: Keyring,
    private readonly traces: Traces,
    private readonly alarms: Alarms,
    private readonly activity: ActivityPanel,
  ) {}

  @Get()
  async list(@AdminVisit() visit: ConsoleVisit): Promise<Answer> {
    const query = queryOf(visit.request);
    const search = searchIn(query);
    const ids = this.overview.ids(visit.admin);
    const found = search ? this.matching(ids, search) : ids;
    const served = found.flatMap((id) => this.realms.get(id) ?? []);
    const { items, pager } = numberedPage(served, PAGE_SIZE, visit.url, query);
    const { fault } = this.adminList;
    return show(visit, 'realms', {
      adminFaults: fault && may(visit.admin, 'editor') ? fault.split('\n') : [],
      adminAlarms: may(visit.admin, 'editor') ? this.alarms.in(undefined) : [],
      // Of every page, so that paging hides no trouble.
      troubled: this.overview.troubled(visit.admin, found),
      isEmpty: ids.length === 0,
      search,
      count: served.length,
      pager,
      mayMake: await this.lifecycle.isOpenTo(visit.admin),
      realms: items.map(({ id, name, url, applications, trustedIdps }) => ({
        name,
        url,
        page: realmPageUrl(visit.url, id) + (may(visit.admin, 'viewer', id) ? '' : '/users'),
        applications: applications.length,
        trustedIdps: trustedIdps.length,
      })),
    });
  }

  @Get('realms/:realm')
  async picture(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const { admin, realm } = visit;
    const [applications, trustedIdps, keys, { faults, alarms, warnings = [] }, traces] =
      await Promise.all([
        this.side(visit, APPLICATIONS),
        this.side(visit, TRUSTED_IDPS),
        this.keyring.of(realm),
        this.overview.status(admin, realm.id),
        this.traces.list(realm),
      ]);
    return show(visit, 'realm', {
      applications,
      trustedIdps,
      entityId: realm.entityId,
      // Only the files' users can be counted without asking a directory.
      users: realm.directories.length === 0 ? realm.users.size : undefined,
      userPage: `${realm.url}/`,
      health: certificateHealth([expiryOf(keys.signing.certificate)]),
      faults,
      alarms,
      warnings,
      activity: await this.activity.of(visit),
      failures: traces.filter(({ outcome }) => outcome === 'refused').slice(0, FAILURES_SHOWN),
      readOnly: await this.editability.obstacle(visit),
    });
  }

  /** The realm with that very id comes first. */
  private matching(ids: readonly string[], search: string): string[] {
    const has = (text = ''): boolean => text.toLowerCase().includes(search.toLowerCase());
    return ids
      .filter((id) => has(id) || has(this.realms.get(id)?.name))
      .toSorted((one, other) => Number(other === search) - Number(one === search));
  }

  private async side(visit: RealmVisit, kind: PeerKind): Promise<object> {
    const all = visit.realm[kind.list];
    const peers = await this.entries.of(visit, kind, all.slice(0, PEERS_SHOWN));
    return { kind, peers, count: all.length, list: listUrl(visit, kind), add: addUrl(visit, kind) };
  }
}
