import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { languageFor } from '../../base/http/language-choice.js';
import { Audit } from '../../base/log/audit.js';
import { RateLimit } from '../../base/store/rate-limit.js';
import { Store } from '../../base/store/store.js';
import { MINUTE } from '../../base/text/time.js';
import type { Account } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import type { Realm } from '../../realms/realm.js';
import type { Visit } from '../../realms/visit.js';
import { addressOf, Outbox } from '../mail/outbox.js';
import { linkMail } from './link-mail.js';
import { LIFETIMES, PasswordLinks } from './password-links.js';

const PER_ADDRESS = { count: 30, per: 15 * MINUTE };
/** A link outlasts the window, so whoever uses up a user's allowance leaves her one that works. */
const PER_USER = { count: 3, per: LIFETIMES.forgotten };

/** Mails a link to whoever has a name or an address, and tells the one who asks nothing. */
@Injectable()
export class ForgottenPasswords {
  private readonly asked: RateLimit;

  constructor(
    store: Store,
    private readonly accounts: Accounts,
    private readonly links: PasswordLinks,
    private readonly outbox: Outbox,
    private readonly audit: Audit,
  ) {
    this.asked = new RateLimit(store, 'forgotten-passwords');
  }

  /** Gives the work that depends on the name. Start it only once the answer is out, or its time would tell. */
  async ask(visit: Visit, name: string, signIn?: string): Promise<() => void> {
    if (!(await this.asked.spend(visit.realm, `address ${visit.address}`, PER_ADDRESS)))
      throw new Refusal('too_many_requests', 'this address has asked for too many resets');
    const language = languageFor(visit.realm, visit.request);
    return () => {
      this.mail(visit, name, language, signIn).catch((error) => this.audit.refused(error));
    };
  }

  private async mail(visit: Visit, name: string, language: string, signIn?: string): Promise<void> {
    const { realm, address } = visit;
    const account = await this.find(realm, name);
    const withhold = (reason: string): void =>
      this.audit.record('reset_withheld', { subject: account?.username, reason });
    // What was typed is not logged: it may be a password in the wrong field.
    if (!account) return withhold('there is no such user');
    const obstacle = await this.obstacleFor(realm, account);
    if (obstacle) return withhold(obstacle);
    const key = `user ${account.id}`;
    if (!(await this.asked.spend(realm, key, PER_USER)))
      return withhold('the user has been sent too many links');

    const { url } = await this.links.make(realm, account, {
      purpose: 'forgotten',
      language,
      signIn,
    });
    const mail = linkMail('forgotten', url, language);
    const posting = { ...mail, cause: `address ${address}`, preferredAddress: name };
    const { mailed } = await this.outbox.send(realm, account, posting);
    if (!mailed) await this.asked.refund(realm, key, PER_USER);
  }

  /** A name comes before an address, as at a sign-in. */
  private async find(realm: Realm, name: string): Promise<Account | undefined> {
    const named = await this.accounts.find(realm, name);
    const owner = named ? undefined : await this.accounts.ownerOf(realm, name);
    return owner === undefined ? named : this.accounts.find(realm, owner);
  }

  private async obstacleFor(realm: Realm, account: Account): Promise<string | undefined> {
    if (!account.enabled) return 'the user is disabled';
    if (!account.ownsPassword) return "the password is a directory's";
    // She may be meant to sign in only by a certificate, or at a trusted IdP.
    if (!(await this.accounts.hasPassword(realm, account))) return 'the user has no password';
    return addressOf(account) ? undefined : 'the user has no usable address';
  }
}
