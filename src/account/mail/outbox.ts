import { Injectable, type OnModuleInit } from '@nestjs/common';
import { explain, Refusal } from '../../base/errors/refusal.js';
import { Alarms } from '../../base/log/alarms.js';
import { Audit } from '../../base/log/audit.js';
import { type Draft, worded } from '../../base/mail/letter.js';
import { isMailAddress } from '../../base/mail/mail-address.js';
import { handToServer, isAboutRecipient } from '../../base/mail/smtp.js';
import { SECOND } from '../../base/text/time.js';
import { Clock } from '../../base/time/clock.js';
import { FairQueue } from '../../base/time/fair-queue.js';
import { valuesOf } from '../../claims/claims.js';
import type { Account } from '../../directory/account.js';
import type { Realm } from '../../realms/realm.js';
import { Realms } from '../../realms/realms.js';
import { usernameKey } from '../../realms/schema/users.js';

const AT_ONCE = 4;
const MAX_WAITING = 200;
/** From the moment that a mail is handed in, so its wait in the queue counts. */
const TIME_LIMIT = 20 * SECOND;
const MAX_REASON_LENGTH = 300;

export interface Posting {
  /** What the log calls it. */
  readonly kind: string;
  readonly draft: Omit<Draft, 'values'> & Partial<Pick<Draft, 'values'>>;
  readonly language: string;
  /** Who has caused it. Causes take turns. */
  readonly cause: string;
  /** Taken if it is among the account's addresses. Otherwise the mail goes to the first of those. */
  readonly preferredAddress?: string;
}

export type Delivery =
  | { readonly mailed: true; readonly mailedTo: string }
  | { readonly mailed: false; readonly reason: string };

/** Sends a realm's mail to its users. A mail is tried once, and kept nowhere. */
@Injectable()
export class Outbox implements OnModuleInit {
  /** By realm, so that a slow server holds up no other realm's mail. */
  private readonly queues = new Map<string, FairQueue>();

  constructor(
    private readonly realms: Realms,
    private readonly clock: Clock,
    private readonly audit: Audit,
    private readonly alarms: Alarms,
  ) {}

  onModuleInit(): void {
    this.realms.whenChanged(({ before, after }) => {
      if (!before || after?.mail) return;
      this.queues.delete(before.id);
      this.alarms.clear('mail_server_failing', before.id);
    });
  }

  /** A failure is logged and given back, never thrown. Its reason is for admins. */
  async send(realm: Realm, account: Account, posting: Posting): Promise<Delivery> {
    if (!realm.mail) return { mailed: false, reason: 'the realm has no mail setting' };
    const to = addressOf(account, posting.preferredAddress);
    if (!to) return { mailed: false, reason: 'the user has no usable address in the claim email' };

    const { server, from } = realm.mail;
    const { kind, draft, language, cause } = posting;
    const values = { realm: realm.name, username: account.username, ...draft.values };
    const facts = { realm: realm.id, subject: account.username, kind };
    try {
      const letter = worded({ ...draft, values }, realm.languages.in(language));
      const mail = {
        ...letter,
        from: { name: from.name ?? realm.name, address: from.address },
        to,
      };
      await this.inTime((signal) =>
        this.queueOf(realm).run([cause], () => handToServer(server, mail, signal)),
      );
    } catch (error) {
      const reason = reasonOf(realm, error);
      this.audit.warn('mail_failed', { ...facts, detail: reason });
      if (!isAboutRecipient(error))
        this.alarms.raise('mail_server_failing', realm.id, `Mail is not being sent: ${reason}`);
      return { mailed: false, reason };
    }
    this.audit.record('mail_sent', facts);
    this.alarms.clear('mail_server_failing', realm.id);
    return { mailed: true, mailedTo: to };
  }

  private async inTime(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
    const over = new AbortController();
    const late = this.clock.sleep(TIME_LIMIT, over.signal).then(() => {
      throw new Error(`the mail server has not taken it within ${TIME_LIMIT / SECOND} seconds`);
    });
    await Promise.race([work(over.signal), late]).finally(() => over.abort());
  }

  private queueOf({ id }: Realm): FairQueue {
    const queue = this.queues.get(id) ?? new FairQueue(AT_ONCE, MAX_WAITING, tooMany);
    this.queues.set(id, queue);
    return queue;
  }
}

const tooMany = (): Refusal => new Refusal('busy', 'too many mails are waiting');

export function addressOf({ claims }: Account, preferred = ''): string | undefined {
  const usable = valuesOf(claims, 'email').filter(isMailAddress);
  return usable.find((one) => usernameKey(one) === usernameKey(preferred)) ?? usable[0];
}

/** A server that refuses a mail for a link in it may quote the link, or a part of it. */
function reasonOf(realm: Realm, error: unknown): string {
  const reason = realm.redact(explain(error)).replace(/[\da-f]{16,}/gi, '…');
  return reason.replace(/\s+/g, ' ').slice(0, MAX_REASON_LENGTH);
}
