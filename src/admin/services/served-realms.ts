import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { Audit, type LogFacts } from '../../base/log/audit.js';
import type { Realm } from '../../realms/realm.js';
import { Realms } from '../../realms/realms.js';
import { AdminAccounts } from '../access/admin-accounts.js';
import { type Admin, checkMay, holds, maySeePeople } from '../access/admin.js';
import { Admins } from '../access/admins.js';

/** Hands a realm to an admin who has the role. The role comes first, so a refusal names no realm. */
@Injectable()
export class ServedRealms {
  constructor(
    private readonly realms: Realms,
    private readonly admins: Admins,
    private readonly adminAccounts: AdminAccounts,
    private readonly audit: Audit,
  ) {}

  toView(admin: Admin, id: string): Realm {
    checkMay(admin, 'viewer', id);
    return this.toSeePeople(admin, id);
  }

  /** For people, their sessions and their sign-ins, which a helpdesk sees too. */
  toSeePeople(admin: Admin, id: string): Realm {
    if (!maySeePeople(admin, id)) checkMay(admin, 'viewer', id);
    const realm = this.realms.get(id);
    if (!realm) throw new Refusal('not_found', 'no such realm is being served');
    return realm;
  }

  async toEdit(admin: Admin, id: string): Promise<Realm> {
    await this.admins.checkMayEdit(admin, id);
    return this.toView(admin, id);
  }

  /**
   * For what a helpdesk does to one person, whom `find` gives once the role has been checked. An
   * editor of the realm may do it to anybody.
   */
  async toHelp<Found>(
    admin: Admin,
    id: string,
    find: (realm: Realm) => Promise<Found>,
    subjectOf: (found: Found) => string,
  ): Promise<[Realm, Found]> {
    const isHelpdesk = holds(admin, 'helpdesk', id) && !(await this.mayEdit(admin, id));
    const realm = isHelpdesk ? this.toSeePeople(admin, id) : await this.toEdit(admin, id);
    const found = await find(realm);
    if (isHelpdesk) await this.adminAccounts.checkIsNoAdmin(realm, subjectOf(found));
    return [realm, found];
  }

  async mayEdit(admin: Admin, id: string): Promise<boolean> {
    try {
      await this.admins.checkMayEdit(admin, id);
      return true;
    } catch (error) {
      if (error instanceof Refusal && error.code === 'admin_forbidden') return false;
      throw error;
    }
  }

  /**
   * The facts name what changed, and never hold its values. `realm` is as it was before, so that an
   * act which shortens `events.keep` is kept for as long as those before it.
   */
  recordChange(admin: Admin, realm: Realm, action: string, facts: LogFacts): void {
    const { keep } = (this.realms.get(realm.id) ?? realm).events;
    const former = keep < realm.events.keep && { formerKeep: realm.events.keep };
    this.audit.record('admin_change', {
      realm: realm.id,
      admin: admin.name,
      action,
      ...facts,
      ...former,
    });
  }
}
