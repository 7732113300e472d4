import { Injectable } from '@nestjs/common';
import type { Answer } from '../base/http/answer.js';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { digest } from '../base/text/secrets.js';
import { MINUTE } from '../base/text/time.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { type Session, Sessions } from '../sessions/sessions.js';
import { SignOutPages } from './pages.js';
import type { SignOutRequest } from './sign-out-request.js';

/** Any site can send a browser here, so a request that proves nothing waits for the user's word. */
@Injectable()
export class Confirmations {
  private readonly records: Records<SignOutRequest>;

  constructor(
    store: Store,
    private readonly sessions: Sessions,
    private readonly pages: SignOutPages,
  ) {
    this.records = new Records(store, { name: 'sign-out-request', version: 1, isVital: true });
  }

  /** A session has one waiting request. A later one takes its place. */
  async ask(visit: Visit, session: Session, request: SignOutRequest): Promise<Answer> {
    await this.records.set(visit.realm, session.id, request, 30 * MINUTE);
    return this.pages.question(visit.realm, session, {
      csrf: this.sessions.csrfToken(visit),
      request: nameOf(request),
    });
  }

  /** The request that the form was shown for, if it is still the waiting one. */
  async take(
    realm: Realm,
    session: Session,
    name: string | undefined,
  ): Promise<SignOutRequest | undefined> {
    const request = await this.records.take(realm, session.id);
    return request && nameOf(request) === name ? request : undefined;
  }
}

const nameOf = (request: SignOutRequest): string => digest(JSON.stringify(request));
