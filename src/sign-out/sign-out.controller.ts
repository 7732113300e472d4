import { Controller, Get, Post } from '@nestjs/common';
import { Audit } from '../audit/audit.js';
import { type Answer, redirect } from '../http/answer.js';
import { checkCsrf } from '../http/csrf.js';
import { page } from '../http/pages.js';
import { formOf } from '../http/parameters.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { Sessions } from '../sessions/sessions.js';

@Controller(IN_REALM)
export class SignOutController {
  constructor(
    private readonly sessions: Sessions,
    private readonly audit: Audit,
  ) {}

  /** Ends the broker's own session. */
  @Post('sign-out')
  async signOut(@CurrentVisit() visit: Visit): Promise<Answer> {
    const { realm } = visit;
    const form = await formOf(visit.request);
    const session = await this.sessions.current(visit);
    if (session) {
      checkCsrf(form, this.sessions.csrfToken(visit));
      await this.sessions.end(realm, session.id);
      this.sessions.clearCookie(visit);
      this.audit.record('sign_out', { realm: realm.id, subject: session.identity.subject });
    }
    return redirect(`${realm.url}/sign-out`);
  }

  /** A POST from another site brings no cookie, so only a GET can tell that no session is left. */
  @Get('sign-out')
  async signedOut(@CurrentVisit() visit: Visit): Promise<Answer> {
    const { realm } = visit;
    return (await this.sessions.current(visit))
      ? redirect(`${realm.url}/`)
      : page(realm, 'signed-out', {});
  }
}
