import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { Lockouts } from '../../../credentials/lockouts.js';
import type { Account } from '../../../directory/account.js';
import { isStoredAccount } from '../../../directory/stored/stored-user.js';
import { StoredUsers } from '../../../directory/stored/stored-users.js';
import { InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { hasId } from '../../../realms/editing/realm-files.js';
import { RealmWriter } from '../../../realms/editing/realm-writer.js';
import { type Group, isGroup } from '../../../realms/editing/written.js';
import type { Realm } from '../../../realms/realm.js';
import { EndReports } from '../../../sign-out/end-reports.js';
import { RosterWatch } from '../../../sign-out/roster-watch.js';
import { userHolder } from '../../../standing/holder.js';
import { type Admin, may } from '../../access/admin.js';
import { HolderNames } from '../holder-names.js';
import { ServedRealms } from '../served-realms.js';
import { itemOf, storedVersion } from '../stored-version.js';
import type { StateChange } from './statuses.js';

/** Shuts a local user out, and lets her back in. It can change nothing else of her, so a helpdesk may. */
@Injectable()
export class UserStates {
  constructor(
    private readonly served: ServedRealms,
    private readonly names: HolderNames,
    private readonly lockouts: Lockouts,
    private readonly stored: StoredUsers,
    private readonly writer: RealmWriter,
    private readonly watch: RosterWatch,
    private readonly reports: EndReports,
  ) {}

  /** Says how many lock-outs it lifted. */
  async unlock(admin: Admin, realmId: string, name: string): Promise<number> {
    const [realm, account] = await this.names.accountToHelp(admin, realmId, name);
    const lifted = await this.lockouts.lift(realm, account);
    const target = `users/${account.username}`;
    if (lifted > 0) this.served.recordChange(admin, realm, 'unlock', { target });
    return lifted;
  }

  async setEnabled(
    admin: Admin,
    realmId: string,
    name: string,
    enabled: boolean,
  ): Promise<StateChange> {
    const [realm, account] = await this.names.accountToHelp(admin, realmId, name);
    if (!account.ownsPassword)
      throw new Refusal('request_invalid', "the user's account is a directory's; change it there");
    if (account.enabled === enabled) return { changed: false };
    const change = async (): Promise<void> => {
      await (isStoredAccount(account.id)
        ? this.inRecords(realm, account, enabled)
        : this.inFiles(admin, realm, account, enabled).catch((error: unknown) => {
            throw may(admin, 'viewer', realm.id) ? error : withoutFaults(error);
          }));
      const target = `users/${account.username}`;
      this.served.recordChange(admin, realm, enabled ? 'enable' : 'disable', { target });
    };
    if (enabled) return change().then(() => ({ changed: true }));
    const ended = await this.reports.after(realm, userHolder(account.username), change);
    return { changed: true, ended };
  }

  private async inRecords(realm: Realm, { username }: Account, enabled: boolean): Promise<void> {
    await this.stored.change(realm, username, (user) => {
      if (!user) throw gone();
      return storedVersion(withEnabled(itemOf(user), enabled), user);
    });
    if (!enabled) this.watch.endUser(realm, username, 'access', 'disabled');
  }

  private async inFiles(
    admin: Admin,
    realm: Realm,
    { username }: Account,
    enabled: boolean,
  ): Promise<void> {
    // She may be an admin of another realm that reads the same file.
    const checkMayEdit = async (id: string): Promise<void> => {
      await this.served.toHelp(admin, id, async () => username, String);
    };
    await this.writer.write(realm.id, { name: admin.name, checkMayEdit }, async (files) => {
      const { file, path, items } = await files.listing('users');
      const index = items.findIndex((one) => hasId('users', one, username));
      const old = items[index];
      if (!isGroup(old)) throw gone();
      const item = withEnabled(old, enabled);
      const users = items.with(index, item);
      const data = file === files.main ? { ...files.root, users } : users;
      return { file, data, path: [...path, index], old, item };
    });
  }
}

function withEnabled({ enabled: _was, ...user }: Group, enabled: boolean): Group {
  return enabled ? user : { ...user, enabled: 'false' };
}

/** Faults quote the realm's settings, which a helpdesk may not read. */
function withoutFaults(error: unknown): unknown {
  if (!(error instanceof InvalidEdit)) return error;
  return new Refusal(error.code, "the realm's files do not allow this change now; ask an editor");
}

const gone = (): Refusal => new Refusal('not_found', 'the realm has no such user');
