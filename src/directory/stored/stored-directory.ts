import { isDatabaseOutage } from '../../base/errors/refusal.js';
import { randomId } from '../../base/text/secrets.js';
import type { Realm } from '../../realms/realm.js';
import { usernameKey } from '../../realms/schema/users.js';
import type { Account, AccountHead } from '../account.js';
import { type Claimant, hindranceOf } from '../claimant.js';
import { type Directory, type DirectoryEntry, verdictOf } from '../directory-entry.js';
import { givenCode } from '../enrolments/enrolment.js';
import type { FileDirectory } from '../file.js';
import { foreignHash } from '../foreign-hashes.js';
import { DEFAULT_DECOY, isCostly, passwordMatches } from '../password-hashes.js';
import { STORED_ACCOUNT, type StoredUser } from './stored-user.js';
import type { StoredUsers } from './stored-users.js';

/** One realm's stored users, beside the users of one version of its files. */
export class StoredDirectory implements Directory {
  /** Of the names in the files: whether a stored user had it when the records were last asked. */
  private readonly taken = new Map<string, boolean>();

  constructor(
    private readonly realm: Realm,
    private readonly file: FileDirectory,
    private readonly users: StoredUsers,
  ) {}

  async find(name: string): Promise<DirectoryEntry | undefined> {
    const user = await this.users.get(this.realm, name);
    if (!user) return undefined;
    const account = this.accountOf(user);
    return {
      ...account,
      account: async () => account,
      judgePassword: async (password) =>
        verdictOf(
          user.passwordHash !== undefined && (await passwordMatches(user.passwordHash, password)),
        ),
    };
  }

  /**
   * Whether this name in the files is a stored user's, who then comes first: an old file must not
   * bring back an old password. A free name stays free, for the API stores none that the files have.
   */
  async hasTaken(name: string): Promise<boolean> {
    const key = usernameKey(name);
    if (this.taken.get(key) === false) return false;
    try {
      this.taken.set(key, (await this.users.get(this.realm, key)) !== undefined);
    } catch (error) {
      if (!isDatabaseOutage(error)) throw error;
    }
    return this.taken.get(key) ?? false;
  }

  /** The name of the one user, stored or in the files, who has this address. */
  async ownerOf(address: string): Promise<string | undefined> {
    return this.ownerAmong(await this.bearersOf(address), address);
  }

  /** The names of users who have this address: not all, but two at least if several do. */
  async bearersOf(address: string): Promise<readonly string[]> {
    if (!address.includes('@')) return [];
    const stored = await this.users.withAddress(this.realm, address);
    const inFiles = this.file.ownerOf(address);
    if (inFiles && (await this.hasTaken(inFiles))) return stored;
    return [...stored, ...this.file.bearersOf(address)];
  }

  /** It reads the same records whether or not anybody has the name. */
  async claimant(name: string): Promise<Claimant> {
    const [named, bearers, decoy = DEFAULT_DECOY] = await Promise.all([
      this.users.get(this.realm, name),
      this.bearersOf(name),
      this.users.decoyFor(this.realm, name),
    ]);
    const owner = this.ownerAmong(bearers, name);
    const addressed = await this.users.get(this.realm, owner ?? name);
    const user = named ?? addressed;
    if (!user && owner) return this.file.claimant(owner);
    const own = user?.passwordHash;
    return {
      account: user && this.accountOf(user),
      hindrance: hindranceOf(user && { hash: own }, bearers),
      isCostly: this.file.hasCostlyHashes || isCostly(own ?? decoy),
      hasPassword: async (password) =>
        (await passwordMatches(own ?? decoy, password)) && own !== undefined,
      rehash: user && own && foreignHash(own) ? (hash) => this.rehash(user, hash) : undefined,
    };
  }

  /** Says whether the account was still as the caller saw it. */
  async setPassword(
    { id, username, passwordStamp }: AccountHead,
    passwordHash: string,
  ): Promise<boolean> {
    let isCurrent = false;
    await this.users.change(this.realm, username, (user) => {
      isCurrent = STORED_ACCOUNT + user?.id === id && user?.stamp === passwordStamp;
      return user && isCurrent ? { ...user, passwordHash, stamp: randomId() } : user;
    });
    return isCurrent;
  }

  private ownerAmong(bearers: readonly string[], address: string): string | undefined {
    if (this.file.has(address) && this.file.hasAddress(address)) return undefined;
    return bearers.length === 1 ? bearers[0] : undefined;
  }

  /** A password that an admin has set meanwhile stays. */
  private rehash(checked: StoredUser, passwordHash: string): Promise<void> {
    return this.users.change(this.realm, checked.username, (user) =>
      user?.id === checked.id && user.passwordHash === checked.passwordHash
        ? { ...user, passwordHash }
        : user,
    );
  }

  private accountOf(user: StoredUser): Account {
    const { id, stamp, username, enabled, claims, totpSecret, requireTotp } = user;
    return {
      id: STORED_ACCOUNT + id,
      username,
      enabled,
      passwordStamp: stamp,
      needsSecondFactor: requireTotp ?? this.realm.requireTotp,
      claims: { username: [username], ...claims },
      ownsPassword: true,
      enrolments: givenCode(totpSecret),
    };
  }
}
