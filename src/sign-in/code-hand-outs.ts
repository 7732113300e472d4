import { Injectable } from '@nestjs/common';
import { type Answer, redirect } from '../base/http/answer.js';
import { checkCsrf } from '../base/http/csrf.js';
import { revisitablePage } from '../base/http/pages.js';
import type { Parameters } from '../base/http/parameters.js';
import { SealedRecords } from '../base/store/sealed-records.js';
import { Store } from '../base/store/store.js';
import { randomId } from '../base/text/secrets.js';
import { MINUTE } from '../base/text/time.js';
import type { Realm } from '../realms/realm.js';
import { pathInRealm, type Visit } from '../realms/visit.js';
import type { Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';

const LIFETIME = 15 * MINUTE;

interface HandOut {
  readonly sessionId: string;
  /** Empty once she has said that she has saved them. */
  readonly codes: readonly string[];
  readonly next: string;
}

/**
 * Shows new recovery codes until the user says that she has saved them, so that a reload loses none.
 * They wait encrypted under the ticket in the page's address, and open only for her session.
 */
@Injectable()
export class CodeHandOuts {
  private readonly records: SealedRecords<HandOut>;

  constructor(
    store: Store,
    private readonly sessions: Sessions,
  ) {
    this.records = new SealedRecords(store, { name: 'code-hand-out', version: 1, isVital: true });
  }

  async begin(
    realm: Realm,
    { id }: Session,
    codes: readonly string[],
    next: string,
  ): Promise<Answer> {
    const ticket = randomId();
    await this.records.set(realm, ticket, { sessionId: id, codes, next }, LIFETIME);
    return redirect(`${realm.url}/recovery-codes/${ticket}`);
  }

  show(visit: Visit, ticket: string): Promise<Answer> {
    const { realm } = visit;
    return this.withHandOut(visit, ticket, async ({ codes, next }, { identity }) => {
      if (codes.length === 0) return redirect(next);
      const text = [`${realm.name}: ${identity.subject}`, realm.url, '', ...codes, ''].join('\n');
      return revisitablePage(realm, 'recovery-codes', {
        codes,
        file: `data:text/plain;charset=utf-8,${encodeURIComponent(text)}`,
        here: pathInRealm(visit),
        csrf: this.sessions.csrfToken(visit),
      });
    });
  }

  finish(visit: Visit, ticket: string, form: Parameters): Promise<Answer> {
    return this.withHandOut(visit, ticket, async (handOut) => {
      checkCsrf(form, this.sessions.csrfToken(visit));
      await this.records.set(visit.realm, ticket, { ...handOut, codes: [] }, LIFETIME);
      return redirect(handOut.next);
    });
  }

  private async withHandOut(
    visit: Visit,
    ticket: string,
    act: (handOut: HandOut, session: Session) => Promise<Answer>,
  ): Promise<Answer> {
    const handOut = await this.records.get(visit.realm, ticket);
    const session = await this.sessions.current(visit);
    const isHers = handOut && session?.id === handOut.sessionId;
    return isHers ? act(handOut, session) : redirect(`${visit.realm.url}/account`);
  }
}
