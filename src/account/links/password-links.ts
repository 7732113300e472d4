import { Injectable } from '@nestjs/common';
import { DurableRecords, writePlanned } from '../../base/durable/durable-records.js';
import { type Change, Durable } from '../../base/durable/durable.js';
import { Refusal } from '../../base/errors/refusal.js';
import { noteForLog } from '../../base/log/request-context.js';
import { digest, randomId } from '../../base/text/secrets.js';
import { DAY, HOUR } from '../../base/text/time.js';
import { orderedNow } from '../../base/time/instant.js';
import type { Account } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import { addressesIn } from '../../directory/stored/stored-user.js';
import type { Realm } from '../../realms/realm.js';
import { EndMarks } from '../../standing/end-marks.js';
import { userHolder } from '../../standing/holder.js';

export const LINK_PATH = 'set-password';

/** An admin makes the first two. Anybody can cause the third. */
export const LIFETIMES = { invitation: 7 * DAY, reset: DAY, forgotten: HOUR } as const;

export type Purpose = keyof typeof LIFETIMES;

export interface Errand {
  readonly purpose: Purpose;
  /** That of its mail, where somebody has chosen one. */
  readonly language?: string;
  /** Names the sign-in that the user was in, for the browser that has its bookmark. */
  readonly signIn?: string;
}

/** It is kept under a digest of its token, and is tied to the account as it then was. */
export interface Link extends Errand {
  readonly accountId: string;
  readonly username: string;
  readonly stamp: string;
  readonly since: number;
}

export interface OpenLink {
  readonly link: Link;
  readonly account: Account;
}

/** Links that let their holder set one user's password, once. */
@Injectable()
export class PasswordLinks {
  private readonly links: DurableRecords<Link>;
  /** A user has two slots, each with the id of a link at most: an admin's, and one that was asked for. */
  private readonly slots: DurableRecords<string>;

  constructor(
    private readonly durable: Durable,
    private readonly accounts: Accounts,
    private readonly marks: EndMarks,
  ) {
    this.links = new DurableRecords(durable, { name: 'password-link', version: 1 });
    this.slots = new DurableRecords(durable, { name: 'password-link-slot', version: 1 });
  }

  /** An admin's link ends all earlier ones. One that a stranger can cause ends only its like. */
  async make(
    realm: Realm,
    account: Account,
    errand: Errand,
  ): Promise<{ url: string; expiresAt: number }> {
    // Mail programs take a hyphen at the end of a link for punctuation.
    const token = Buffer.from(randomId(), 'base64url').toString('hex');
    const [id, expiresAt] = [digest(token), Date.now() + LIFETIMES[errand.purpose]];
    const { id: accountId, username } = account;
    const link = { ...errand, accountId, username, stamp: stampOf(account), since: orderedNow() };
    const [admins, asked] = slotsOf(account);
    const slot = errand.purpose === 'forgotten' ? asked : admins;
    await writePlanned(this.durable, realm, async () => [
      this.links.adding(id, link, expiresAt),
      ...(await this.filling(realm, slot, this.slots.adding(slot, id, expiresAt))),
      ...(slot === admins ? await this.filling(realm, asked) : []),
    ]);
    return { url: `${realm.url}/${LINK_PATH}/${token}`, expiresAt };
  }

  /** Spends nothing. Refuses with `link_expired`, whatever the reason. */
  async open(realm: Realm, token: string): Promise<OpenLink> {
    const link = (await this.links.get(realm, digest(token)))?.value;
    if (!link) throw over('the link is unknown, used, replaced or expired');
    noteForLog({ subject: link.username });
    if (link.purpose === 'forgotten' && !realm.account.resetPassword)
      throw over('the realm has turned resetPassword off');
    const account = await this.accounts.find(realm, link.username);
    if (account?.id !== link.accountId) throw over("the link's user has been removed");
    await this.checkHolds(realm, link, account);
    return { link, account };
  }

  /** The link that an admin has made for her, while it would open. */
  async waitingFor(realm: Realm, account: Account): Promise<Link | undefined> {
    const slot = await this.slots.get(realm, slotsOf(account)[0]);
    const link = slot && (await this.links.get(realm, slot.value))?.value;
    try {
      if (link) await this.checkHolds(realm, link, account);
      return link;
    } catch (error) {
      if (error instanceof Refusal && error.code === 'link_expired') return undefined;
      throw error;
    }
  }

  /** The password's new stamp has ended them already. This holds if a file brings the old one back. */
  async removeAll(realm: Realm, account: Account): Promise<void> {
    await writePlanned(this.durable, realm, async () =>
      (await Promise.all(slotsOf(account).map((slot) => this.filling(realm, slot)))).flat(),
    );
  }

  private async checkHolds(realm: Realm, link: Link, account: Account): Promise<void> {
    if (!account.enabled) throw over("the link's user is disabled").because('user_disabled');
    if (stampOf(account) !== link.stamp) throw over("the user's password or address has changed");
    // A user in the files can be disabled or removed, and then be written again just as she was.
    const held = { since: link.since, endedWith: 'access' } as const;
    if (await this.marks.firstEnded(realm, [userHolder(link.username)], held))
      throw over("the user's access has been ended since the link was made");
  }

  /** Removes the slot's link, and leaves the slot empty or with what `next` adds. */
  private async filling(realm: Realm, id: string, next?: Change): Promise<Change[]> {
    const slot = await this.slots.get(realm, id);
    if (!slot) return next ? [next] : [];
    const link = await this.links.get(realm, slot.value);
    return [
      next ? { ...next, expected: slot.revision } : this.slots.removing(slot),
      ...(link ? [this.links.removing(link)] : []),
    ];
  }
}

const slotsOf = ({ id }: Account): [string, string] => [
  `admin ${digest(id)}`,
  `asked ${digest(id)}`,
];

const stampOf = ({ passwordStamp, claims }: Account): string =>
  digest(JSON.stringify([passwordStamp, addressesIn(claims).toSorted()]));

const over = (detail: string): Refusal => new Refusal('link_expired', detail);
