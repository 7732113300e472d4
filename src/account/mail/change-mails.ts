import { Injectable } from '@nestjs/common';
import { languageFor } from '../../base/http/language-choice.js';
import { isMessageKey } from '../../base/languages/messages.js';
import { timeFormatFor } from '../../base/languages/times.js';
import { Audit } from '../../base/log/audit.js';
import { RateLimit } from '../../base/store/rate-limit.js';
import { Store } from '../../base/store/store.js';
import { HOUR } from '../../base/text/time.js';
import { OTP } from '../../claims/identity.js';
import type { Account } from '../../directory/account.js';
import type { Realm } from '../../realms/realm.js';
import type { Visit } from '../../realms/visit.js';
import { ACCOUNT_PATH } from '../account-holders.js';
import { Outbox } from './outbox.js';

const SUBJECTS = {
  'password changed': 'mail.passwordChanged',
  'factor added': 'mail.factorAdded',
  'factor removed': 'mail.factorRemoved',
  'codes renewed': 'mail.codesRenewed',
  'code used': 'mail.codeUsed',
} as const;

/** Of each kind, so that many harmless changes cannot hide another. */
const PER_USER = { count: 10, per: HOUR };

export type NoticeKind = keyof typeof SUBJECTS;

interface Notice {
  readonly kind: NoticeKind;
  readonly language: string;
  readonly factor?: string;
  readonly removedByAdmin?: readonly string[];
}

/** Tells a user by mail of a change to her account, which may not have been her own doing. */
@Injectable()
export class ChangeMails {
  private readonly sent: RateLimit;

  constructor(
    store: Store,
    private readonly outbox: Outbox,
    private readonly audit: Audit,
  ) {
    this.sent = new RateLimit(store, 'change-mails');
  }

  /** The request neither waits for the mail nor fails with it. Without `mail`, it does nothing. */
  send({ realm, request }: Visit, account: Account, kind: NoticeKind, factor?: string): void {
    this.post(realm, account, { kind, language: languageFor(realm, request), factor });
  }

  sendRemovedByAdmin(realm: Realm, account: Account, removed: readonly string[]): void {
    const language = realm.languages.fallback;
    this.post(realm, account, { kind: 'factor removed', language, removedByAdmin: removed });
  }

  private post(realm: Realm, account: Account, notice: Notice): void {
    if (!realm.mail) return;
    this.deliver(realm, account, notice).catch((error) => this.audit.refused(error));
  }

  private async deliver(realm: Realm, account: Account, notice: Notice): Promise<void> {
    const { kind, language, factor, removedByAdmin } = notice;
    if (!(await this.sent.spend(realm, `${kind} ${account.id}`, PER_USER))) return;
    const { say, tag } = realm.languages.in(language);
    const label = `factor.${factor}`;
    const facts = [
      ...(isMessageKey(label) ? [say(label)] : []),
      timeFormatFor(tag).format(Date.now()),
    ];
    const factors = [...new Set(removedByAdmin)].map((one) => {
      const name = one === OTP ? 'security.app' : `factor.${one}`;
      return isMessageKey(name) ? say(name) : one;
    });
    const comma = say('page.comma');
    const draft = {
      values: { facts: facts.join(comma), factors: factors.join(comma) },
      subject: SUBJECTS[kind],
      lead: removedByAdmin ? 'mail.notice.removedByAdmin' : 'mail.notice.lead',
      action: { label: 'mail.notice.action', url: realm.url + ACCOUNT_PATH },
      notes: ['mail.notice.facts', 'mail.notice.advice'],
    } as const;
    await this.outbox.send(realm, account, { kind, draft, language, cause: `user ${account.id}` });
  }
}
