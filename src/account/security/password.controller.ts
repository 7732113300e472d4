import { Controller, Get, Post } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Answer } from '../../base/http/answer.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../realms/visit.js';
import { ACCOUNT_PATH } from '../account-holders.js';
import { type ChangePage, ChangePages } from './change-pages.js';
import { FreshSignIns, type Proved } from './fresh-sign-ins.js';
import { OwnChanges } from './own-changes.js';
import { SecuritySection } from './security-section.js';

const PATH = `${ACCOUNT_PATH}/password`;

@Controller(IN_REALM + PATH)
export class PasswordController {
  constructor(
    private readonly door: FreshSignIns,
    private readonly section: SecuritySection,
    private readonly changes: OwnChanges,
    private readonly pages: ChangePages,
  ) {}

  @Get()
  show(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.door.showing(visit, PATH, async (user) =>
      this.pages.show(user, await this.pageOf(user)),
    );
  }

  @Post()
  change(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.door.acting(visit, PATH, async (user, form) => {
      const page = await this.pageOf(user);
      return this.pages.orAgain(user, page, async () => {
        const changed = await this.changes.setPassword(user, form.get('password') ?? '');
        return this.pages.done(user, changed, 'security.done.password');
      });
    });
  }

  private async pageOf({ realm, account }: Proved): Promise<ChangePage> {
    if (!(await this.section.mayChangePassword(realm, account)))
      throw new Refusal('not_found', `the password of ${account.username} cannot be changed here`);
    const data = { minimumLength: realm.account.minimumPasswordLength };
    return { view: 'change-password', path: PATH, data };
  }
}
