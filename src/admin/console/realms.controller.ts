import { Get } from '@nestjs/common';
import type { Answer } from '../../base/http/answer.js';
import { queryOf } from '../../base/http/parameters.js';
import { Alarms } from '../../base/log/alarms.js';
import { expiryOf } from '../../keys/expiry.js';
import { Keyring } from '../../keys/keyring.js';
import { displayName } from '../../peers/peer.js';
import { Realms } from '../../realms/realms.js';
import { Traces } from '../../trace/traces.js';
import { AdminList } from '../access/admin-list.js';
import { may } from '../access/admin.js';
import { Overview } from '../services/overview.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, type ConsoleVisit, type RealmVisit } from './console-visit.js';
import { Editability } from './editability.js';
import { certificateHealth, PeerHealth } from './health.js';
import { APPLICATIONS, type PeerKind, peerUrl, TRUSTED_IDPS } from './peer-kinds.js';
import { PeerProtocols } from './peer-protocols.js';
import { realmPageUrl, show } from './show.js';

const FAILURES_SHOWN = 3;

@ConsolePages('admin')
export class RealmsController {
  constructor(
    private readonly realms: Realms,
    private readonly overview: Overview,
    private readonly adminList: AdminList,
    private readonly editability: Editability,
    private readonly health: PeerHealth,
    private readonly keyring: Keyring,
    private readonly traces: Traces,
    private readonly protocols: PeerProtocols,
    private readonly alarms: Alarms,
  ) {}

  @Get()
  async list(@AdminVisit() visit: ConsoleVisit): Promise<Answer> {
    const statuses = await this.overview.statuses(visit.admin);
    const { fault } = this.adminList;
    return show(visit, 'realms', {
      adminFaults: fault && may(visit.admin, 'editor') ? fault.split('\n') : [],
      adminAlarms: may(visit.admin, 'editor') ? this.alarms.in(undefined) : [],
      statuses,
      realms: statuses
        .flatMap(({ id }) => this.realms.get(id) ?? [])
        .map(({ id, name, url, applications, trustedIdps }) => ({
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
    const { admin, realm, request } = visit;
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
      users: realm.users.size,
      userPage: `${realm.url}/`,
      health: certificateHealth([expiryOf(keys.signing.certificate)]),
      faults,
      alarms,
      warnings,
      failures: traces.filter(({ outcome }) => outcome === 'refused').slice(0, FAILURES_SHOWN),
      readOnly: await this.editability.obstacle(visit),
      deleted: queryOf(request).get('done') === 'deleted',
    });
  }

  private side(visit: RealmVisit, kind: PeerKind): Promise<object[]> {
    return Promise.all(
      visit.realm[kind.list].map(async (peer) => {
        const protocol = this.protocols.named(kind, peer.protocol);
        return {
          name: displayName(peer),
          protocol: protocol.displayName,
          url: peerUrl(visit, kind, peer.id),
          health: await this.health.of(visit.realm, peer, protocol),
        };
      }),
    );
  }
}
