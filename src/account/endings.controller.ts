import { Controller, Post } from '@nestjs/common';
import type { Answer } from '../base/http/answer.js';
import type { MessageKey } from '../base/languages/messages.js';
import type { Realm } from '../realms/realm.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import type { Session } from '../sessions/session.js';
import { ACCOUNT_PATH, AccountHolders } from './account-holders.js';
import { AccountNotices } from './account-notices.js';
import { GivenAccess } from './given-access.js';
import { handleOf, OwnSessions } from './own-sessions.js';
import { PeerNames } from './peer-names.js';

/** The account page's forms that end sessions and remove an application's access. */
@Controller(IN_REALM + ACCOUNT_PATH)
export class EndingsController {
  constructor(
    private readonly holders: AccountHolders,
    private readonly notices: AccountNotices,
    private readonly sessions: OwnSessions,
    private readonly access: GivenAccess,
    private readonly names: PeerNames,
  ) {}

  @Post('sessions/end')
  endSession(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.holders.acting(visit, async (current, form) => {
      const handle = form.get('session');
      const others = await this.sessions.beside(visit.realm, current);
      const named = others.filter((one) => handleOf(one) === handle);
      return this.end(visit.realm, current, named, `end ${handle}`, 'account.sessions.gone');
    });
  }

  @Post('sessions/end-others')
  endOthers(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.holders.acting(visit, async (current) => {
      const others = await this.sessions.beside(visit.realm, current);
      return this.end(visit.realm, current, others, 'end others', 'account.sessions.noOthers');
    });
  }

  @Post('applications/remove')
  removeAccess(@CurrentVisit() visit: Visit): Promise<Answer> {
    const { realm } = visit;
    return this.holders.acting(visit, async (current, form) => {
      const id = form.get('application') ?? '';
      const deed = `remove ${id}`;
      if (!(await this.access.remove(realm, current.identity, id)))
        return this.notices.tellAgain(realm, current, deed, { key: 'account.applications.gone' });
      const values = { name: await this.names.of(realm, 'applications', id) };
      return this.notices.tellOf(realm, current, deed, [
        { key: 'account.applications.removed', values },
      ]);
    });
  }

  private async end(
    realm: Realm,
    current: Session,
    sessions: readonly Session[],
    deed: string,
    ifNone: MessageKey,
  ): Promise<Answer> {
    const { count, applications, idps } = await this.sessions.end(realm, sessions);
    if (count === 0) return this.notices.tellAgain(realm, current, deed, { key: ifNone });
    const unreached = [
      ['account.sessions.notReached', await this.names.ofAll(realm, 'applications', applications)],
      ['account.sessions.idpNotReached', await this.names.ofAll(realm, 'trustedIdps', idps)],
    ] as const;
    return this.notices.tellOf(realm, current, deed, [
      { key: 'account.sessions.ended', values: { count } },
      ...unreached.flatMap(([key, names]) =>
        names.length > 0 ? { key, names, isProblem: true } : [],
      ),
    ]);
  }
}
