import { Injectable } from '@nestjs/common';
import { isDatabaseOutage } from '../base/errors/refusal.js';
import type { Realm } from '../realms/realm.js';
import { storesUsers } from '../realms/schema/directories.js';
import type { Account } from './account.js';
import { Chain } from './chain.js';
import type { Claimant } from './claimant.js';
import type { DirectoryEntry } from './directory-entry.js';
import { FileDirectory } from './file.js';
import { ServerLinks } from './server-links.js';
import { StoredDirectory } from './stored/stored-directory.js';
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
  private readonly links = new Map<string, ServerLinks>();

  constructor(private readonly storedUsers?: StoredUsers) {}

  async find(realm: Realm, name: string): Promise<Account | undefined> {
    const { file, stored, chain } = this.of(realm);
    if (!file.has(name)) return chain.account(name);
    if (await this.isInFiles(realm, name)) return file.account(name);
    return (await stored?.find(name))?.account();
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

  async passwordRoute(realm: Realm, name: string): Promise<PasswordRoute> {
    const { file, stored } = this.of(realm);
    const mayBeRemote = !file.has(name) && realm.directories.some(({ type }) => type !== 'stored');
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

  inFiles(realm: Realm): FileDirectory {
    return this.of(realm).file;
  }

  /** Whom a name stands for on the realm's other servers, asked afresh. */
  remoteEntry(realm: Realm, name: string): Promise<DirectoryEntry | undefined> {
    return this.of(realm).chain.entry(name);
  }

  mayHavePasswords(realm: Realm): boolean {
    return realm.directories.length > 0 || this.inFiles(realm).hasPasswords;
  }

  /** Whether any user may have set this factor up. */
  mayHaveEnrolled(realm: Realm, factor: string): boolean {
    const { file, chain } = this.of(realm);
    return file.hasEnrolled(factor) || chain.mayHaveEnrolled(factor);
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
}
