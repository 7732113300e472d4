import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Account } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import { Peers } from '../../peers/peers.js';
import type { Realm } from '../../realms/realm.js';
import { type Holder, userHolder } from '../../standing/holder.js';
import { type HoldingKind, Holdings } from '../../standing/holdings.js';
import type { Admin } from '../access/admin.js';
import { NameSearch } from './people/name-search.js';
import { ServedRealms } from './served-realms.js';

/** Whose access to end. Exactly one is given. */
export interface Whose {
  readonly subject?: string;
  readonly application?: string;
  readonly trustedIdp?: string;
}

export const GRANTS = ['grant', 'offline grant'] as const;

/** Finds out whom an admin means. */
@Injectable()
export class HolderNames {
  constructor(
    private readonly served: ServedRealms,
    private readonly holdings: Holdings,
    private readonly accounts: Accounts,
    private readonly search: NameSearch,
    private readonly peers: Peers,
  ) {}

  /** Refuses a name that the realm does not know. */
  async known(realm: Realm, { subject, application, trustedIdp }: Whose): Promise<Holder> {
    if ([subject, application, trustedIdp].filter(Boolean).length !== 1)
      throw new Refusal('request_invalid', 'give one of subject, application and trustedIdp');
    if (subject) {
      const user = await this.find(realm, subject);
      if (user) return user;
      throw new Refusal('not_found', "no such user; a trusted IdP's is <its id>:<its subject>");
    }
    const id = application ?? trustedIdp ?? '';
    if (await this.peers[application ? 'applications' : 'trustedIdps'].withId(realm, id))
      return { kind: application ? 'application' : 'idp', id };
    throw new Refusal('not_found', `no such ${application ? 'application' : 'trusted IdP'}`);
  }

  async user(realm: Realm, name: string): Promise<Holder> {
    return (await this.find(realm, name)) ?? userHolder(name);
  }

  /** For a search of the past: the name as it is, which may be a removed user's, and whom it means today. */
  async subjectsOf(realm: Realm, name: string): Promise<string[]> {
    try {
      return [name, ...(await this.meantBy(realm, name))];
    } catch (error) {
      // The past can be searched while a directory is down.
      if (error instanceof Refusal) return [name];
      throw error;
    }
  }

  /** A local user of any directory, by her name. */
  async account(realm: Realm, name: string): Promise<Account> {
    const account = await this.accounts.find(realm, name);
    if (!account) throw new Refusal('not_found', 'the realm has no such user');
    return account;
  }

  /** The account under any of its names, if this admin may act on it. */
  accountToHelp(admin: Admin, realmId: string, name: string): Promise<[Realm, Account]> {
    const find = (realm: Realm): Promise<Account> => this.account(realm, name);
    return this.served.toHelp(admin, realmId, find, ({ username }) => username);
  }

  userToHelp(admin: Admin, realmId: string, name: string): Promise<[Realm, Holder]> {
    const find = (realm: Realm): Promise<Holder> => this.user(realm, name);
    return this.served.toHelp(admin, realmId, find, ({ id }) => id);
  }

  async idsOf(realm: Realm, user: Holder, kinds: readonly HoldingKind[]): Promise<string[]> {
    return (await Promise.all(kinds.map((kind) => this.holdings.of(realm, user, kind)))).flat();
  }

  async holdsAnything(realm: Realm, user: Holder): Promise<boolean> {
    return (await this.idsOf(realm, user, ['session', ...GRANTS])).length > 0;
  }

  private async find(realm: Realm, name: string): Promise<Holder | undefined> {
    const subjects = await this.meantBy(realm, name);
    if (subjects.length < 2) return subjects.map(userHolder)[0];
    const choice = subjects.join(', ');
    throw new Refusal('request_invalid', `several people have this name; give one of: ${choice}`);
  }

  /**
   * By any of her names. One who holds something needs no directory to be found. A trusted IdP's users
   * may choose their own names, so a subject and a local user come first.
   */
  private async meantBy(realm: Realm, name: string): Promise<string[]> {
    if (await this.holdsAnything(realm, userHolder(name))) return [name];
    const [idp = '', atIdp] = name.split(':');
    if (atIdp !== undefined && (await this.peers.trustedIdps.withId(realm, idp))) return [name];
    return this.search.meantBy(realm, name);
  }
}
