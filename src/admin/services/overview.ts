import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { Alarms } from '../../base/log/alarms.js';
import type { Peer } from '../../peers/peer.js';
import { shownFaults } from '../../realms/editing/shown-faults.js';
import { isWritable } from '../../realms/editing/written-file.js';
import { folderOf } from '../../realms/load-realms.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import { Realms } from '../../realms/realms.js';
import { type Admin, checkMay, may, maySeePeople } from '../access/admin.js';
import { warningsOf } from '../warnings.js';
import { ServedRealms } from './served-realms.js';
import type { ClaimUse, RealmStatus } from './statuses.js';

type Condition = Omit<RealmStatus, 'readOnly'>;

@Injectable()
export class Overview {
  constructor(
    private readonly realms: Realms,
    private readonly served: ServedRealms,
    private readonly watcher: RealmWatcher,
    private readonly alarms: Alarms,
  ) {}

  /** Of the realms that this admin may see, served or not. */
  ids(admin: Admin): string[] {
    const ids = new Set([
      ...this.realms.all.map(({ id }) => id),
      ...this.watcher.faults.keys(),
      ...this.alarms.all.flatMap(({ realm }) => realm ?? []),
    ]);
    return [...ids].filter((id) => maySeePeople(admin, id)).toSorted();
  }

  /** Those of these realms whose faults or alarms this admin may read. It opens no file. */
  troubled(admin: Admin, ids: readonly string[]): Condition[] {
    return ids
      .filter((id) => may(admin, 'viewer', id))
      .map((id) => this.conditionOf(id))
      .filter(({ faults, alarms }) => faults.length > 0 || alarms);
  }

  statuses(admin: Admin): Promise<RealmStatus[]> {
    // Faults and alarms tell of settings.
    const bare = (id: string): RealmStatus => ({
      id,
      url: this.realms.get(id)?.url,
      readOnly: true,
      faults: [],
    });
    return Promise.all(
      this.ids(admin).map(async (id) => (may(admin, 'viewer', id) ? this.statusOf(id) : bare(id))),
    );
  }

  async status(admin: Admin, id: string): Promise<RealmStatus> {
    checkMay(admin, 'viewer', id);
    const realm = this.realms.get(id);
    if (realm) {
      const warnings = [...realm.warnings, ...warningsOf(realm)].map(({ message }) => message);
      return { ...(await this.statusOf(id)), warnings };
    }
    if (this.watcher.faults.has(id) || this.alarms.in(id).length > 0) return this.statusOf(id);
    throw new Refusal('not_found', 'there is no such realm');
  }

  claims(admin: Admin, realmId: string): ClaimUse[] {
    const { users, applications, trustedIdps } = this.served.toView(admin, realmId);
    const uses = new Map<string, Omit<ClaimUse, 'name'>>();
    const useOf = (name: string): Omit<ClaimUse, 'name'> => {
      if (!uses.has(name)) uses.set(name, { users: 0, takenFrom: [], releasedTo: [] });
      return uses.get(name)!;
    };
    const namesIn = ({ claims }: Peer): Set<string> =>
      new Set(claims.declared.map(({ name }) => name));
    for (const { claims } of users.values())
      for (const name of Object.keys(claims)) useOf(name).users++;
    for (const idp of trustedIdps)
      for (const name of namesIn(idp)) useOf(name).takenFrom.push(idp.id);
    for (const application of applications)
      for (const name of namesIn(application)) useOf(name).releasedTo.push(application.id);
    return [...uses.keys()].toSorted().map((name) => ({ name, ...useOf(name) }));
  }

  private async statusOf(id: string): Promise<RealmStatus> {
    const readOnly = !(await isWritable(folderOf(this.watcher.realmsFolder, id).realmFile));
    return { ...this.conditionOf(id), readOnly };
  }

  private conditionOf(id: string): Condition {
    const alarms = this.alarms.in(id).map(({ name, detail }) => ({ name, detail }));
    return {
      id,
      url: this.realms.get(id)?.url,
      faults: this.faultsOf(id),
      ...(alarms.length > 0 && { alarms }),
    };
  }

  private faultsOf(id: string): string[] {
    const faults = this.watcher.faults.get(id) ?? [];
    return shownFaults(faults, this.watcher.realmsFolder, id).map(({ message }) => message);
  }
}
