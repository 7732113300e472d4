import { Injectable } from '@nestjs/common';
import type { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { MINUTE } from '../base/text/time.js';
import type { Visit } from '../realms/visit.js';
import type { Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { Outages } from './outages.js';
import { SignOutPages } from './pages.js';
import { nameOf, OWN_WORD, type SignOutRequest } from './sign-out-request.js';

/** Any site can send a browser here, so a request that proves nothing waits for the user's word. */
@Injectable()
export class Confirmations {
  private readonly records: Records<SignOutRequest>;

  constructor(
    store: Store,
    private readonly sessions: Sessions,
    private readonly pages: SignOutPages,
    private readonly outages: Outages,
  ) {
    this.records = new Records(store, { name: 'sign-out-request', version: 1, isVital: true });
  }

  /**
   * A session has one waiting request, and a later one takes its place. If it cannot be kept, the
   * user still signs out, and only its sender goes unanswered. `problem` is why they are asked.
   */
  async ask(
    visit: Visit,
    session: Session,
    request: SignOutRequest,
    problem?: Refusal,
  ): Promise<Answer> {
    const { realm } = visit;
    if (!problem) {
      await this.outages.tolerate(realm, () =>
        this.records.set(realm, session.id, request, 30 * MINUTE),
      );
    }
    return this.pages.question(visit, session, { request, problem });
  }

  /** The request that the form was shown for. It stays, for a second click or another attempt. */
  async confirmedBy(visit: Visit, name: string | undefined): Promise<SignOutRequest> {
    const id = name && this.sessions.idIn(visit);
    const request = id ? await this.records.get(visit.realm, id) : undefined;
    return request && nameOf(request) === name ? request : OWN_WORD;
  }
}
