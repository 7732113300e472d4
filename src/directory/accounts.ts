import { Injectable } from '@nestjs/common';
import type { Realm } from '../realms/realm.js';
import type { Account } from './account.js';
import { Chain } from './chain.js';
import type { DirectoryEntry } from './directory-entry.js';
import { FileDirectory } from './file.js';
import { ServerLinks } from './server-links.js';

interface Directories {
  readonly file: FileDirectory;
  readonly chain: Chain;
}

/** The one way to find a local user: in the realm's files, and then in its directories. */
@Injectable()
export class Accounts {
  private readonly byRealm = new WeakMap<Realm, Directories>();
  private readonly links = new Map<string, ServerLinks>();

  async find(realm: Realm, name: string): Promise<Account | undefined> {
    const { file, chain } = this.of(realm);
    return file.account(name) ?? chain.account(name);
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
    const directories = { file, chain: new Chain(realm, file, links) };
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
