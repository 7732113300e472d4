import { Injectable, Optional } from '@nestjs/common';
import { isDatabaseOutage, Refusal } from '../base/errors/refusal.js';
import type { DirectoryQuery } from '../claims/adfs/directory-query.js';
import type { Realm } from '../realms/realm.js';
import { isSelfService } from '../realms/schema/account.js';
import { signsIn, storesUsers } from '../realms/schema/directories.js';
import { type Account, type AccountHead, passwordStampOf } from './account.js';
import { Chain } from './chain.js';
import type { Claimant } from './claimant.js';
import type { DirectoryEntry } from './directory-entry.js';
import { ownHash, supersededIn, withOwn } from './enrolments/own-record.js';
import { OwnRecords } from './enrolments/own-records.js';
import { FileDirectory } from './file.js';
import { passwordMatches } from './password-hashes.js';
import { ServerLinks } from './server-links.js';
import { StoredDirectory } from './stored/stored-directory.js';
import { isStoredAccount } from './stored/stored-user.js';
import { StoredUsers } from './stored/stored-users.js';

interface Directories {
  readonly file: FileDirectory;
  readonly stored?: StoredDirectory;
  readonly chain: Chain;
}

/** Where a password for a typed name is to be checked. */
export interface PasswordRoute {
  readonly claimant: Claimant;
  /** Another server may have the name, and is asked first. */
  readonly mayBeRemote: boolean;
}

/** The one way to find a local user: in the realm's files, and then in its directories. */
@Injectable()
export class Accounts {
  private readonly byRealm = new WeakMap<Realm, Directories>();

  constructor(
    private readonly storedUsers?: StoredUsers,
    private readonly ownRecords?: OwnRecords,
    @Optional() private readonly links = new Map<string, ServerLinks>(),
  ) {}

  async find(realm: Realm, name: string): Promise<Account | undefined> {
    const given = await this.inDirectories(realm, name);
    const own = given && (await this.ownRecords?.of(realm, given.id));
    // Hidden is not enough: a lost phone would work again once the admin's secret is taken away.
    if (own && supersededIn(own, given.enrolments).length > 0)
      await this.ownRecords?.change(realm, given, (now) => {
        const superseded = supersededIn(now, given.enrolments);
        return { ...now, enrolments: now.enrolments.filter((one) => !superseded.includes(one)) };
      });
    return given && withOwn(realm, given, own);
  }

  /** Asks the directory that rules know by this name. */
  query(
    realm: Realm,
    store: string,
    query: DirectoryQuery,
    params: readonly string[],
  ): Promise<string[][]> {
    return this.of(realm).chain.query(store, query, params);
  }

  /** The user who has an enrolment with this `lookup`. */
  async findByEnrolment(realm: Realm, lookup: string): Promise<Account | undefined> {
    const own = await this.ownRecords?.withLookup(realm, lookup);
    const given = own && (await this.inDirectories(realm, own.username));
    return given && given.id === own.accountId ? withOwn(realm, given, own) : undefined;
  }

  /** An account as its directory gives it, with what the user has set up for herself. */
  async withOwn<Given extends AccountHead>(realm: Realm, given: Given): Promise<Given> {
    return withOwn(realm, given, await this.ownRecords?.of(realm, given.id));
  }

  /**
   * For an account that `ownsPassword`. Gives it with its new stamp, which ends every identity that has
   * the old one. Of several callers that have seen the same stamp, all but one are refused.
   */
  async setPassword(realm: Realm, account: AccountHead, hash: string): Promise<Account> {
    const isSet = isStoredAccount(account.id)
      ? await this.of(realm).stored?.setPassword(account, hash)
      : await this.setOwnPassword(realm, account, hash);
    const changed = isSet && (await this.find(realm, account.username));
    if (changed && changed.id === account.id) return changed;
    throw new Refusal('login_required', `the password of ${account.username} has just changed`);
  }

  /** For an account that `ownsPassword`. */
  async hasPassword(realm: Realm, { id, username, passwordStamp }: AccountHead): Promise<boolean> {
    if (!isStoredAccount(id)) return passwordStamp !== passwordStampOf();
    return (await this.storedUsers?.get(realm, username))?.passwordHash !== undefined;
  }

  /** Whether the files have this name, and no stored user does. */
  async isInFiles(realm: Realm, name: string): Promise<boolean> {
    const { file, stored } = this.of(realm);
    return file.has(name) && !(await stored?.hasTaken(name));
  }

  /** The name of the one user, in the files or stored, who has this address. */
  async ownerOf(realm: Realm, address: string): Promise<string | undefined> {
    const { file, stored } = this.of(realm);
    return (stored ?? file).ownerOf(address);
  }

  /** The names of users, in the files or stored, who have this address: two at least if several do. */
  async bearersOf(realm: Realm, address: string): Promise<readonly string[]> {
    const { file, stored } = this.of(realm);
    return (stored ?? file).bearersOf(address);
  }

  /** It reads the same records whether or not anybody has the name. */
  async passwordRoute(realm: Realm, name: string): Promise<PasswordRoute> {
    const route = await this.routeInDirectories(realm, name);
    const { account } = route.claimant;
    const own = await this.ownRecords?.of(realm, account?.id ?? '', { afresh: true });
    if (!account || !own) return route;
    const hash = ownHash(account, own);
    const check = hash && {
      hindrance: undefined,
      hasPassword: (typed: string) => passwordMatches(hash, typed),
    };
    const claimant = { ...route.claimant, account: withOwn(realm, account, own), ...check };
    return { ...route, claimant };
  }

  inFiles(realm: Realm): FileDirectory {
    return this.of(realm).file;
  }

  /** Whom a name stands for on the realm's other servers, asked afresh. */
  async remoteEntry(realm: Realm, name: string): Promise<DirectoryEntry | undefined> {
    const entry = await this.of(realm).chain.entry(name);
    return entry && this.withOwn(realm, entry);
  }

  mayHavePasswords(realm: Realm): boolean {
    if (realm.directories.some(signsIn) || this.inFiles(realm).hasPasswords) return true;
    return realm.users.size > 0 && (isSelfService(realm) || this.hasOwnRecords(realm));
  }

  /** Whether any user may have set this factor up. */
  mayHaveEnrolled(realm: Realm, factor: string): boolean {
    const { file, chain } = this.of(realm);
    return file.hasEnrolled(factor) || chain.mayHaveEnrolled(factor) || this.hasOwnRecords(realm);
  }

  private hasOwnRecords(realm: Realm): boolean {
    return this.ownRecords?.areIn(realm) ?? false;
  }

  private async inDirectories(realm: Realm, name: string): Promise<Account | undefined> {
    const { file, stored, chain } = this.of(realm);
    if (!file.has(name)) return chain.account(name);
    if (await this.isInFiles(realm, name)) return file.account(name);
    return (await stored?.find(name))?.account();
  }

  private async routeInDirectories(realm: Realm, name: string): Promise<PasswordRoute> {
    const { file, stored } = this.of(realm);
    const mayBeRemote =
      !file.has(name) && realm.directories.some((one) => one.type !== 'stored' && signsIn(one));
    const claimant = file.claimant(file.ownerOf(name) ?? name);
    if (!stored || (await this.isInFiles(realm, name))) return { claimant, mayBeRemote };
    try {
      return { claimant: await stored.claimant(name), mayBeRemote };
    } catch (error) {
      if (!isDatabaseOutage(error)) throw error;
      // Users in the files go on by their addresses too, and so do those of an earlier directory.
      if (claimant.account && (await this.isInFiles(realm, claimant.account.username)))
        return { claimant, mayBeRemote: false };
      if (!claimant.account && realm.directories[0]?.type !== 'stored')
        return { claimant, mayBeRemote };
      throw error;
    }
  }

  /** A file is an admin's to write, so the user's hash is kept beside it. */
  private async setOwnPassword(realm: Realm, account: AccountHead, hash: string): Promise<boolean> {
    const given = this.inFiles(realm).account(account.username);
    if (given?.id !== account.id) return false;
    let isCurrent = false;
    await this.ownRecords?.change(realm, given, (own) => {
      isCurrent = withOwn(realm, given, own).passwordStamp === account.passwordStamp;
      return isCurrent ? { ...own, password: { hash, inPlaceOf: given.passwordStamp } } : undefined;
    });
    return isCurrent;
  }

  private of(realm: Realm): Directories {
    const known = this.byRealm.get(realm);
    if (known) return known;
    const file = new FileDirectory(realm);
    const links = this.links.get(realm.id) ?? new ServerLinks();
    this.links.set(realm.id, links);
    links.keepOnlyFor(realm);
    const users = storesUsers(realm) ? this.storedUsers : undefined;
    const stored = users && new StoredDirectory(realm, file, users);
    const directories = { file, stored, chain: new Chain(realm, file, links, stored) };
    this.byRealm.set(realm, directories);
    return directories;
  }
}

/** For commands that must contact nothing. */
export class FileAccounts extends Accounts {
  override async find(realm: Realm, name: string): Promise<Account | undefined> {
    return this.inFiles(realm).account(name);
  }

  override query(_realm: Realm, store: string): Promise<string[][]> {
    return Promise.reject(notAsked(store, 'by a test or a command; use Try'));
  }
}

export const notAsked = (store: string, when: string): Refusal =>
  new Refusal('credentials_unchecked', `the store ${store} is not asked ${when}`).because(
    'store_unasked',
  );
