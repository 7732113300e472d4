import { Controller, Get } from '@nestjs/common';
import type { Answer } from '../base/http/answer.js';
import { scripted, SEND_ONCE } from '../base/http/pages.js';
import { LOCAL_TIMES } from '../base/languages/times.js';
import { shownName } from '../claims/shown-name.js';
import { CurrentVisit, IN_REALM, pathInRealm, type Visit } from '../realms/visit.js';
import { Sessions } from '../sessions/sessions.js';
import { AccessList } from './access-list.js';
import { ACCOUNT_PATH, AccountHolders } from './account-holders.js';
import { AccountNotices } from './account-notices.js';
import { SecuritySection } from './security/security-section.js';
import { SessionList } from './session-list.js';

const formsPage = scripted(`${LOCAL_TIMES}; ${SEND_ONCE}`);

/** Where a user looks after her own account. */
@Controller(IN_REALM + ACCOUNT_PATH)
export class AccountPageController {
  constructor(
    private readonly holders: AccountHolders,
    private readonly notices: AccountNotices,
    private readonly sessions: Sessions,
    private readonly security: SecuritySection,
    private readonly sessionList: SessionList,
    private readonly accessList: AccessList,
  ) {}

  @Get()
  show(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.holders.showing(visit, async (session) =>
      formsPage(visit.realm, 'account', {
        account: shownName(session.identity),
        here: pathInRealm(visit),
        csrf: this.sessions.csrfToken(visit),
        notices: await this.notices.named(visit, session),
        security: await this.security.of(visit.realm, session.identity),
        sessions: await this.sessionList.of(visit, session),
        applications: await this.accessList.of(visit, session.identity),
      }),
    );
  }
}
