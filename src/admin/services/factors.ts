import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { ChangeMails } from '../../account/mail/change-mails.js';
import { Refusal } from '../../base/errors/refusal.js';
import { formatInstant } from '../../base/text/time.js';
import type { Account } from '../../directory/account.js';
import { withoutLoneRecovery } from '../../directory/enrolments/enrolment.js';
import { Enrolments } from '../../directory/enrolments/enrolments.js';
import type { Realm } from '../../realms/realm.js';
import { EndReports } from '../../sign-out/end-reports.js';
import type { EndReport } from '../../sign-out/endings.js';
import { RosterWatch } from '../../sign-out/roster-watch.js';
import { userHolder } from '../../standing/holder.js';
import type { Admin } from '../access/admin.js';
import { HolderNames } from './holder-names.js';
import { ServedRealms } from './served-realms.js';

export const factorStatus = z.strictObject({
  id: z.string(),
  factor: z.string(),
  name: z.string().optional().describe('What the user calls it.'),
  addedAt: z.iso.datetime().optional().describe('Absent where an admin has written its secret.'),
  usedAt: z.iso.datetime().optional(),
});

interface Wish {
  /** Whether to wait for what the removal ends, which can take seconds. */
  readonly isReported: boolean;
}

/** What a user of any directory has besides a password: to look at, and to take away when it is lost. */
@Injectable()
export class Factors {
  constructor(
    private readonly served: ServedRealms,
    private readonly names: HolderNames,
    private readonly enrolments: Enrolments,
    private readonly watch: RosterWatch,
    private readonly notices: ChangeMails,
    private readonly reports: EndReports,
  ) {}

  async list(
    admin: Admin,
    realmId: string,
    name: string,
  ): Promise<z.output<typeof factorStatus>[]> {
    const realm = this.served.toSeePeople(admin, realmId);
    const account = await this.names.account(realm, name);
    return this.enrolments.list(account).map((one) => ({
      ...one,
      addedAt: dated(one.addedAt),
      usedAt: dated(one.usedAt),
    }));
  }

  async remove(
    admin: Admin,
    realmId: string,
    name: string,
    id: string,
    wish: Wish,
  ): Promise<EndReport | undefined> {
    const [realm, account] = await this.names.accountToHelp(admin, realmId, name);
    return this.reportOn(realm, account, wish, async () => {
      if (!(await this.enrolments.remove(realm, account, id)))
        throw new Refusal('not_found', 'the user has no such factor');
      const left = withoutLoneRecovery(account.enrolments.filter((one) => one.id !== id));
      const gone = account.enrolments.filter((one) => !left.includes(one));
      this.removed(admin, realm, account, `factors/${id}`, gone);
    });
  }

  async removeAll(
    admin: Admin,
    realmId: string,
    name: string,
    wish: Wish,
  ): Promise<EndReport | undefined> {
    const [realm, account] = await this.names.accountToHelp(admin, realmId, name);
    return this.reportOn(realm, account, wish, async () => {
      await this.enrolments.removeAll(realm, account);
      this.removed(admin, realm, account, 'factors', account.enrolments);
    });
  }

  private async reportOn(
    realm: Realm,
    { username }: Account,
    { isReported }: Wish,
    change: () => Promise<undefined>,
  ): Promise<EndReport | undefined> {
    return isReported ? this.reports.after(realm, userHolder(username), change) : change();
  }

  /** The lost device may be signed in, by whatever factor. */
  private removed(
    admin: Admin,
    realm: Realm,
    account: Account,
    what: string,
    gone: Account['enrolments'],
  ): void {
    this.watch.endUser(realm, account.username, 'access', 'new credentials');
    this.served.recordChange(admin, realm, 'delete', {
      target: `users/${account.username}/${what}`,
    });
    const factors = gone.map(({ factor }) => factor);
    if (factors.length > 0) this.notices.sendRemovedByAdmin(realm, account, factors);
  }
}

const dated = (instant?: number): string | undefined =>
  instant === undefined ? undefined : formatInstant(instant);
