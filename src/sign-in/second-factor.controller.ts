import { Controller, Get, Param, Post } from '@nestjs/common';
import { Audit } from '../audit/audit.js';
import type { Code } from '../errors/codes.js';
import { Refusal } from '../errors/refusal.js';
import { type Answer, redirect } from '../http/answer.js';
import { checkCsrf } from '../http/csrf.js';
import { formOf } from '../http/parameters.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { Sessions } from '../sessions/sessions.js';
import { ApplicationReplies } from './application-replies.js';
import { orUserPage } from './finished-login.js';
import { SignInFlow } from './flow.js';
import { codePage } from './login-pages.js';
import { type Login, Logins, loginUrl } from './logins.js';
import { SecondFactor } from './second-factor.js';
import { SessionCheck } from './session-check.js';

/** After these the user may try again. */
const MISTAKES: readonly Code[] = ['totp_invalid', 'totp_used', 'credentials_throttled'];

/** The form for a one-time code. */
@Controller(IN_REALM)
export class SecondFactorController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly logins: Logins,
    private readonly sessions: Sessions,
    private readonly sessionCheck: SessionCheck,
    private readonly secondFactor: SecondFactor,
    private readonly replies: ApplicationReplies,
    private readonly audit: Audit,
  ) {}

  @Get('login/:id/code')
  show(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return orUserPage(this.sessions, visit, async () =>
      this.flow.resume(visit, await this.logins.get(visit, id)),
    );
  }

  @Post('login/:id/code')
  code(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return orUserPage(this.sessions, visit, async () => {
      const form = await formOf(visit.request);
      const login = await this.logins.get(visit, id);
      checkCsrf(form, login.csrf);
      return this.replies.orRefusal(visit, login.request, () =>
        this.take(visit, login, form.get('code') ?? ''),
      );
    });
  }

  private async take(visit: Visit, login: Login, code: string): Promise<Answer> {
    const { realm, address } = visit;
    const { weak } = await this.sessionCheck.of(visit, login);
    const halfway = this.secondFactor.halfway(realm, login, weak);
    if (!halfway) return redirect(loginUrl(realm, login));
    try {
      return await this.flow.signedIn(
        visit,
        login,
        await this.secondFactor.complete(realm, halfway, code),
      );
    } catch (error) {
      if (!(error instanceof Refusal && MISTAKES.includes(error.code))) throw error;
      const refusal = this.audit.refused(error, { realm: realm.id, address });
      return codePage(realm, login, halfway.identity.subject, refusal);
    }
  }
}
