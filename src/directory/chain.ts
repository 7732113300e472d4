import type { DirectoryQuery } from '../claims/adfs/directory-query.js';
import { OTP } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import {
  type DirectorySettings,
  type RemoteSettings,
  signsIn,
  storesNamed,
  storesUsers,
} from '../realms/schema/directories.js';
import type { Account } from './account.js';
import { EmbeddedDirectory } from './custom.js';
import { AMBIGUOUS, type Directory, type DirectoryEntry } from './directory-entry.js';
import type { FileDirectory } from './file.js';
import { HttpDirectory } from './http.js';
import type { ServerLinks } from './server-links.js';
import { isUsable } from './spellings.js';

const MAX_CACHED = 10_000;

interface Found {
  readonly entry: DirectoryEntry;
  readonly settings: DirectorySettings;
}

/** A realm's directories, in order. The first that has a name owns it, and an outage ends the search. */
export class Chain {
  private readonly directories = new Map<DirectorySettings, Promise<Directory>>();
  private readonly cache = new Map<string, { account: Account; until: number }>();

  constructor(
    private readonly realm: Realm,
    private readonly file: FileDirectory,
    private readonly links: ServerLinks,
    private readonly stored?: Directory,
  ) {}

  mayHaveEnrolled(factor: string): boolean {
    const { directories } = this.realm;
    const inLdap = directories.some((one) => one.type === 'ldap' && one.totpAttribute);
    return factor === OTP && (inLdap || storesUsers(this.realm));
  }

  /** A user on another server. It asks afresh, and so will the next call of `account`. */
  async entry(name: string): Promise<DirectoryEntry | undefined> {
    const found = await this.owner(name);
    if (!found || found.settings.type === 'stored') return undefined;
    this.cache.delete(found.entry.username);
    return found.entry;
  }

  async account(name: string): Promise<Account | undefined> {
    const cached = this.cache.get(name);
    if (cached && Date.now() < cached.until) return cached.account;
    const found = await this.owner(name);
    if (!found) return undefined;
    const account = await found.entry.account();
    const cacheFor = found.settings.type === 'stored' ? undefined : found.settings.cacheFor;
    if (this.cache.size >= MAX_CACHED) this.cache.clear();
    if (cacheFor) this.cache.set(account.username, { account, until: Date.now() + cacheFor });
    return account;
  }

  async query(
    store: string,
    query: DirectoryQuery,
    params: readonly string[],
  ): Promise<string[][]> {
    const answers: string[][][] = [];
    for (const settings of storesNamed(this.realm.directories, store)) {
      const answer = await (await this.directory(settings)).query?.(query, params);
      if (answer) answers.push(answer);
    }
    if (answers.length === 0) throw new Error(`the realm has no store ${store}`);
    return query.attributes.map((_name, at) => answers.flatMap((answer) => answer[at] ?? []));
  }

  /** Tokens are later issued by subject alone, so the subject must lead back to the same user. */
  private async owner(name: string): Promise<Found | undefined> {
    const found = await this.first(name.trim());
    if (!found || found.entry.username === name.trim()) return found;
    const again = await this.first(found.entry.username);
    const isSame = again?.settings === found.settings && again.entry.id === found.entry.id;
    return isSame ? found : undefined;
  }

  private async first(name: string): Promise<Found | undefined> {
    if (!isUsable(name) || this.file.has(name)) return undefined;
    for (const settings of this.realm.directories.filter(signsIn)) {
      const entry = await (
        settings.type === 'stored' ? this.stored : await this.directory(settings)
      )?.find(name);
      if (entry === AMBIGUOUS) return undefined;
      if (entry) return { entry, settings };
    }
    return undefined;
  }

  private directory(settings: RemoteSettings): Promise<Directory> {
    const directory = this.directories.get(settings) ?? open(this.realm, settings, this.links);
    this.directories.set(settings, directory);
    return directory;
  }
}

async function open(
  realm: Realm,
  settings: RemoteSettings,
  links: ServerLinks,
): Promise<Directory> {
  if (settings.type === 'custom') return new EmbeddedDirectory(realm, settings);
  if (settings.type === 'http') return new HttpDirectory(realm, settings, links);
  const { LdapDirectory } = await import('./ldap/ldap.js');
  return new LdapDirectory(realm, settings, links);
}
