import { Injectable } from '@nestjs/common';
import { type Answer, redirect } from '../base/http/answer.js';
import { checkCsrf } from '../base/http/csrf.js';
import { formOf, type Parameters, queryOf } from '../base/http/parameters.js';
import type { Visit } from '../realms/visit.js';
import type { Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { SignInFlow } from '../sign-in/flow.js';
import { OutgoingGate } from '../sts/outgoing-gate.js';

export const ACCOUNT_PATH = '/account';

/** The door to the account page and its forms: a session in good standing. */
@Injectable()
export class AccountHolders {
  constructor(
    private readonly sessions: Sessions,
    private readonly gate: OutgoingGate,
    private readonly flow: SignInFlow,
  ) {}

  /** Anybody else is signed in, and comes back to the account page. */
  async showing(visit: Visit, show: (session: Session) => Promise<Answer>): Promise<Answer> {
    const session = await this.sessionOf(visit);
    if (session) return show(session);
    const homeRealm = queryOf(visit.request).get('whr');
    return this.flow.begin(visit, { demands: {}, homeRealm, returnPath: ACCOUNT_PATH });
  }

  /** A form that has outlived its session does nothing, and leads to the sign-in. */
  async acting(
    visit: Visit,
    act: (session: Session, form: Parameters) => Promise<Answer>,
  ): Promise<Answer> {
    const form = await formOf(visit.request);
    const session = await this.sessionOf(visit);
    if (!session) return redirect(visit.realm.url + ACCOUNT_PATH);
    checkCsrf(form, this.sessions.csrfToken(visit));
    return act(session, form);
  }

  private async sessionOf(visit: Visit): Promise<Session | undefined> {
    const session = await this.sessions.current(visit);
    const stands = session && (await this.gate.isInGoodStanding(visit.realm, session.identity));
    return stands ? session : undefined;
  }
}
