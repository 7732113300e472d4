import { Injectable } from '@nestjs/common';
import { type Answer, redirect } from '../base/http/answer.js';
import { queryOf } from '../base/http/parameters.js';
import type { MessageKey } from '../base/languages/messages.js';
import type { PageValues } from '../base/languages/wording.js';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { digest, randomId } from '../base/text/secrets.js';
import { MINUTE } from '../base/text/time.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import type { Session } from '../sessions/session.js';
import { ACCOUNT_PATH } from './account-holders.js';

const LIFETIME = 5 * MINUTE;

/** One sentence at the top of the account page. */
export interface AccountNotice {
  readonly key: MessageKey;
  readonly values?: PageValues;
  /** Becomes the value `names`, as a list in the page's language. */
  readonly names?: readonly string[];
  readonly isProblem?: boolean;
}

interface Report {
  readonly id: string;
  readonly subject: string;
  /** A digest of what the form asked for. */
  readonly deed: string;
  readonly notices: readonly AccountNotice[];
}

/**
 * Carries what a form has done across the redirect to the account page. The address only names a
 * report in the store, and a session has only its latest, so no address can make the page claim
 * what did not happen, nor what has been undone there since.
 */
@Injectable()
export class AccountNotices {
  private readonly records: Records<Report>;

  constructor(store: Store) {
    this.records = new Records(store, {
      name: 'account-notice',
      version: 1,
      payer: ({ subject }) => ({ user: subject }),
      // It may be all that tells a user of an application where she is still signed in.
      isVital: true,
    });
  }

  /** The answer to a form. `deed` names what it asked for, so that `tellAgain` knows its repetition. */
  async tellOf(
    realm: Realm,
    session: Session,
    deed: string,
    notices: readonly AccountNotice[],
  ): Promise<Answer> {
    return redirect(await this.leave(realm, session, deed, notices));
  }

  /** Gives the address that shows them. `session` is the one that the browser has from now on. */
  async leave(
    realm: Realm,
    session: Session,
    deed: string,
    notices: readonly AccountNotice[],
  ): Promise<string> {
    const { subject } = session.identity;
    const report = { id: randomId(), subject, deed: digest(deed), notices };
    await this.records.set(realm, session.id, report, LIFETIME);
    return urlOf(realm, report);
  }

  /** For a form that found nothing to do. The second half of a double click gets the first's report. */
  async tellAgain(
    realm: Realm,
    session: Session,
    deed: string,
    otherwise: AccountNotice,
  ): Promise<Answer> {
    const report = await this.records.get(realm, session.id);
    if (report?.deed === digest(deed)) return redirect(urlOf(realm, report));
    return this.tellOf(realm, session, deed, [otherwise]);
  }

  async named({ realm, request }: Visit, session: Session): Promise<readonly AccountNotice[]> {
    const id = queryOf(request).get('notice');
    const report = id ? await this.records.get(realm, session.id) : undefined;
    return report && report.id === id ? report.notices : [];
  }
}

function urlOf(realm: Realm, { id }: Report): string {
  return `${realm.url}${ACCOUNT_PATH}?notice=${id}`;
}
